from mcbe._cli.main import main

main()
