// Writes an expression and its value, so that a test can ask mcbe for the same.
#define SHOW(x) report << "@" #x "\n" << setprecision(15) << (x) << endl;
