// Every statement and operator, and each way in which a path can depend on the parameters.
GLOBALS_SECTION
  #include <admodel.h>
  #include "show.h"
  #define TWICE(x) (2 * (x))
  #define JOINED(a, b) a ## b
  #ifdef TWICE
    #define OFFSET 3
  #else
    #define OFFSET 4
  #endif
  #ifndef TWICE
    #error never read
  #endif
  #undef UNUSED
  const double half = 0.5;
  double scaled(double x, double by = 10) { return x * by; }

TOP_OF_MAIN_SECTION
  arrmblsize = 1000000;
  gradient_structure::set_MAX_NVAR_OFFSET(500);

DATA_SECTION
  init_int n
  init_vector y(1,n)
  int i
  ivector whole(1,12)
 LOCAL_CALCS
  whole.initialize();
  whole(1) = 7 / 2 * 10 + -7 / 2;   /* C rounds towards 0 */
  whole(2) = -7 % 3 + 7 % -3 * 10;
  whole(3) = 2.9;
  whole(4) = (6 & 3) + (6 | 3) * 10 + (6 ^ 3) * 100;
  whole(5) = !0 + !5 + (1 && 0) + (0 || 2) + (1 != 2) + (2 == 2);
  i = 5;
  whole(6) = i++;
  whole(7) = --i;
  whole(8) = (int) 3.7 + int(2.5) + static_cast<int>(9.9) + (long(7.9) % 4) % 2;
  whole(9) = i < (n - 1) || i > (n + 1);
  whole(10) = (n) - 1 + 010 + 0x10;
  for (i = 0; i <= 4; i++) {
    switch (i) {
      case 0: whole(11) += 1;
      case 1: whole(11) += 10; break;
      case 2: continue;
      default: whole(11) += 100;
    }
    whole(11) += 1000;
  }
  i = 0;
  do { i += 3; } while (i < 2);
  while (true) { if (++i >= 9) break; }
  whole[12] = TWICE(i + OFFSET) + JOINED(wh, ole)(3);
 END_CALCS

PARAMETER_SECTION
  init_number a
  init_bounded_number b(0.1,5)
  vector r(1,16)
  vector z(1,n)
  vector shifted(2,n+1)
  vector grid(1,300)
  vector running(1,300)
  matrix table(1,300,1,2)
  number best
  objective_function_value f

PRELIMINARY_CALCS_SECTION
  a = 0.3;
  b = 1;

PROCEDURE_SECTION
  r.initialize();
  r(1) = r(2) = a * half + scaled(0.1) + scaled(1, 2);
  r(2) *= b; r(2) -= a; r(2) /= b + 1;
  z = y - a;
  z *= b; z += 1; z -= y / 4; z /= 2;
  shifted = ++z(1,n);
  r(3) = (--shifted(2,n+1)) * y;
  for (int j = 1; j <= n; j++) {
    if (z(j) > 0) r(4) += log(z(j));     // The logarithm is NaN where it is not used.
    else if (z(j) > -0.5 && j != 2) r(4) += square(z(j));
    else r(4) -= z(j);
  }
  r(5) = (a > 100 ? a : b) * (n > 0 ? 1 : 0.5) / 2;
  r(6) = clipped(a) + clipped(10 * b) + clipped(-b);
  add_to(r, 7, b);
  dvariable total = 0;
  accumulate(total, a);
  accumulate(total, b);
  r(8) = total + factorial(4) + size_of(z) + size_of(a);
  dvar_vector alias = z;               // ADMB's copy shares its elements.
  dvar_vector copy = y;                // One of data does not.
  alias(1) += 1; copy(1) += 1;
  r(9) = z(1) + y(1);
  dvariable root = b + 1;
  while (fabs(value(square(root) - b)) > 1e-13) root -= (square(root) - b) / (2 * root);
  r(10) = root;
  r(11) = y(1 + int(value(b))) * a;
  for (i = 1; i <= n; i++) if (y(i) > a) { r(12) = i * b; break; }
  { int n = 2; r(13) = n * a; }
  r(13) += n;
  f = norm2(y - a) / (2 * square(b)) + n * log(b) + 0.01 * sum(r);

FUNCTION dvariable clipped(const dvariable& x)
  RETURN_ARRAYS_INCREMENT();
  dvariable top = 2.0;
  RETURN_ARRAYS_DECREMENT();
  if (x > top) return top;
  if (x < 0) { return 0.1 * x; }
  return x;

FUNCTION void add_to(dvar_vector v, int place,
    const prevariable& x)
  v(place) += x;

FUNCTION void accumulate(dvariable& total, dvariable x)
  x *= 2;
  total += x;

FUNCTION int factorial(int k)
  return k <= 1 ? 1 : k * factorial(k - 1);

FUNCTION double size_of(const dvar_vector& v)
  return v.size();

FUNCTION double size_of(const prevariable& x)
  return 0.25;

FUNCTION search
  // The first and last loops can be recorded once for all their iterations. The second cannot.
  for (i = 1; i <= 300; i++) {
    dvariable x = 0.01 * i;
    grid(i) = x * mfexp(-b * x);
    if (i > 1) grid(i) -= grid(1);
    table(i, 1) = x;
    table(i, 2) = table(i, 1) + grid(i);
  }
  running(1) = grid(1);
  for (i = 2; i <= 300; i++) running(i) = running(i - 1) + grid(i);
  for (i = 1; i < 301; ++i) if (grid(i) == max(grid)) best = table(i, 1);

REPORT_SECTION
  search();
  SHOW(whole) SHOW(r) SHOW(z) SHOW(shifted) SHOW(best) SHOW(running(300)) SHOW(colsum(table)) SHOW(i)

RUNTIME_SECTION
  convergence_criteria 1e-9

FINAL_SECTION
  cout << "done" << endl;
