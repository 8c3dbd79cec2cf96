// Every built-in function and method, on numbers that depend on the parameters.
GLOBALS_SECTION
  #include <admodel.h>
  #include "show.h"
  dvector later;

DATA_SECTION
  init_vector d(1,4)
  init_ivector order(1,4)
  init_matrix A(1,3,1,3)

PARAMETER_SECTION
  init_bounded_vector p(1,4,0.05,0.95)
  vector v(1,4)
  vector w(2,5)
  vector listed(1,3)
  matrix X(1,3,1,3)
  matrix Y(0,1,2,4)
  3darray cube3(1,2,0,2,3,4)
  vector singles(1,40)
  vector floored(1,4)
  number pen
  objective_function_value f

PRELIMINARY_CALCS_SECTION
  listed.fill("{1.5, -2, 4}");
  p.set_scalefactor(1.0);

PROCEDURE_SECTION
  v = elem_prod(p, d);
  w.fill_seqadd(0.5, 0.25);
  X = A + outer_prod(v(1,3), p(1,3));
  Y.initialize();
  Y.rowfill_seqadd(0, 1, 2);
  Y.rowfill(1, w(2,4) * p(1));
  cube3.initialize();
  cube3(1) = 0.5;
  cube3(2,1,4) = p(2);
  pen.initialize();
  floored = posfun(v, 0.2, pen);
  dvariable a = p(1), b = p(2), c = v(3);
  int k = 0;
  singles.initialize();
  singles(++k) = exp(a) + log(b) + sqrt(b) + log10(b);
  singles(++k) = sin(a) + cos(b) + tan(a) + asin(b) + acos(a) + atan(c);
  singles(++k) = sinh(a) + cosh(b) + tanh(c);
  singles(++k) = square(c) + cube(c);
  singles(++k) = pow(a, b) + pow(a, 2.5) + pow(1.7, c) + pow(c, 2) + pow(b, 3);
  singles(++k) = mfexp(a) + log(mfexp(200 * b)) + log(mfexp(-200 * b));
  singles(++k) = sum(log(mfexp(250 * v)));
  singles(++k) = fabs(c) + sfabs(c) + 1000 * sfabs(0.001 * a) + 1000 * sfabs(-0.001 * b);
  singles(++k) = gammln(a) + gammln(30 * b) + factln(5 * b) + log_comb(9 + a, 2.0);
  singles(++k) = cumd_norm(c) + cumd_norm(3 * a);
  singles(++k) = invlogit(c);
  singles(++k) = log_density_poisson(3.0, 4 * b);
  singles(++k) = sum(v) + mean(v) + norm(v) + norm2(v) + sumsq(v);
  singles(++k) = var(v) + std_dev(v) + regression(d, v);
  singles(++k) = max(v) - 2 * min(v);
  singles(++k) = norm2(first_difference(v)) + sum(elem_div(d, p)) + v * p;
  singles(++k) = sum(X) + mean(X) + norm2(X);
  singles(++k) = det(X) + ln_det(X * trans(X));
  singles(++k) = norm2(inv(X)) + norm2(solve(X, v(1,3)));
  singles(++k) = norm2(X * v(1,3)) + norm2(v(1,3) * X);
  singles(++k) = norm2(rowsum(X)) + norm2(colsum(Y)) + norm2(column(X, 2)) + norm2(row(X, 3));
  singles(++k) = norm2(extract_column(X, 1)) + norm2(extract_row(X, 1));
  singles(++k) = v(order) * d + sum(cube3);
  singles(++k) = sum(floored) + posfun(c, 0.1, pen);
  singles(++k) = pen;
  singles(++k) = sum(exp(X)) + sum(square(X)) + sum(elem_prod(X, A)) + sum(pow(p, d)) + sum(2.0 / p);
  f = 50 * norm2(p - 0.45) + 0.001 * sum(singles);

REPORT_SECTION
  later.allocate(1,2);
  later.deallocate();
  later.allocate(3,4);
  dmatrix filled(1,3,1,2);
  filled.colfill(1, d(1,3));
  filled.colfill_seqadd(2, 10.0, 5.0);
  X = filled * trans(filled) + identity_matrix(1,3) * X;
  SHOW(singles) SHOW(floored) SHOW(pen) SHOW(X) SHOW(Y) SHOW(listed) SHOW(w)
  SHOW(floor(-2.5) + 10 * ceil(-2.5) + 100 * round(-2.5) + 1000 * trunc(2.7) + abs(-3) / 2 + fabs(-0.25))
  SHOW(fmax(value(v(1)), 0.3) + fmin(value(v(2)), -9.0) + lgamma(4.5) + std::isnan(value(v(1))))
  SHOW(fourth(1.5)) SHOW(sort(value(v))) SHOW(sort(d))
  SHOW(max(order) / 3 + min(order) + sum(order) / 4 + max(2, 7) / 2)
  SHOW(value(v)) SHOW(diagonal(A)) SHOW(size_count(X)) SHOW(allocated(later)) SHOW(v.sub(2,3))
  SHOW(w.indexmin() + 10 * w.indexmax() + 100 * w.size() + 1000 * later.indexmin())
  SHOW(Y.rowmin() + 10 * Y.rowmax() + 100 * Y.rowsize())
  SHOW(Y.colmin() + 10 * Y.colmax() + 100 * Y.colsize())
  SHOW(cube3.slicemin() + 10 * cube3.slicemax() + 100 * cube3.slicesize())
  SHOW(w(2,5).shift(1) * d) SHOW(Y.sub(1,1)(1)) SHOW(str(12) == adstring("12"))
