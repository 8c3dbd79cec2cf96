// The SEDAR 66 tilefish model in TMB. `x` holds mcbe's parameters, and each `*_at` is a place in it.
// The bootstrapped data can be updated, so one tape serves every trial.
#include <TMB.hpp>

template <class Type>
vector<Type> survivors(vector<Type> z) {
  int last = z.size() - 1;
  vector<Type> alive(z.size());
  alive(0) = 1;
  for (int a = 0; a < last; a++) alive(a + 1) = alive(a) * exp(-z(a));
  alive(last) /= 1 - exp(-z(last));
  return alive;
}

template <class Type>
Type objective_function<Type>::operator()() {
  PARAMETER_VECTOR(x);
  DATA_VECTOR(observed);
  DATA_UPDATE(observed);
  DATA_MATRIX(proportions);
  DATA_UPDATE(proportions);
  DATA_VECTOR(m); DATA_VECTOR(output); DATA_VECTOR(mean_length); DATA_VECTOR(edges); DATA_VECTOR(recruit_factor);
  DATA_SCALAR(steepness); DATA_SCALAR(sigma); DATA_SCALAR(shift); DATA_SCALAR(spawning_time); DATA_SCALAR(initial_f);
  DATA_INTEGER(initial_curve); DATA_INTEGER(log_r0_at); DATA_INTEGER(cv_at); DATA_INTEGER(n_catches);
  DATA_INTEGER(first_deviation_year);
  DATA_IVECTOR(a50_at); DATA_IVECTOR(slope_at); DATA_IVECTOR(deviation_at);
  DATA_IVECTOR(prior_at); DATA_VECTOR(prior_mean); DATA_VECTOR(prior_precision);
  // By catch, then by value of an index.
  DATA_IVECTOR(year); DATA_IVECTOR(curve); DATA_IVECTOR(scale_at); DATA_MATRIX(weight); DATA_VECTOR(precision);
  // By composition.
  DATA_IVECTOR(sample_year); DATA_IVECTOR(sample_curve); DATA_IVECTOR(is_survey); DATA_IVECTOR(is_length);
  DATA_IVECTOR(n_bins); DATA_IVECTOR(log_theta_at); DATA_MATRIX(sample_weight); DATA_VECTOR(n);

  int n_ages = m.size(), n_years = recruit_factor.size(), last = n_ages - 1;
  Type epsilon = 1e-5, objective = 0;
  vector<vector<Type>> selectivity(a50_at.size()), z(n_years), caught(n_years), at_mid_year(n_years);
  for (int k = 0; k < a50_at.size(); k++) {
    selectivity(k).resize(n_ages);
    for (int a = 0; a < n_ages; a++) selectivity(k)(a) = invlogit(x(slope_at(k)) * (a + 1 - x(a50_at(k))));
  }
  for (int y = 0; y < n_years; y++) z(y) = m;
  for (int i = 0; i < n_catches; i++) z(year(i)) += exp(x(scale_at(i))) * selectivity(curve(i));

  Type centre = 0, r0 = exp(x(log_r0_at)), h = steepness;
  vector<Type> factor = recruit_factor;
  for (int k = 0; k < deviation_at.size(); k++) centre += x(deviation_at(k)) / deviation_at.size();
  objective += 5e3 * centre * centre;
  for (int k = 0; k < deviation_at.size(); k++) {
    Type deviation = x(deviation_at(k)) - centre, score = (deviation + shift * sigma * sigma) / sigma;
    factor(first_deviation_year + k) = exp(deviation);
    objective += 0.5 * score * score;
  }

  auto spawners_of = [&](vector<Type> numbers, vector<Type> mortality) {
    return (numbers * exp(-spawning_time * mortality) * output).sum();
  };
  vector<Type> initial_z = m + initial_f * selectivity(initial_curve);
  Type phi0 = spawners_of(survivors(m), m), spr = spawners_of(survivors(initial_z), initial_z) / phi0;
  vector<Type> numbers = r0 * (4 * h * factor(1) - (1 - h) / spr) / (5 * h - 1) * survivors(initial_z);
  for (int y = 0; y < n_years; y++) {
    vector<Type> half = exp(Type(-0.5) * z(y)), alive = numbers * half * half;
    caught(y) = (numbers - alive) / z(y);
    at_mid_year(y) = numbers * half;
    if (y == n_years - 1) break;
    Type spawners = spawners_of(numbers, y == 0 ? initial_z : z(y));
    numbers.tail(last) = alive.head(last);
    numbers(last) += alive(last);
    numbers(0) = factor(y + 1) * 0.8 * r0 * h * spawners / (0.2 * r0 * phi0 * (1 - h) + (h - 0.2) * spawners);
  }

  for (int i = 0; i < observed.size(); i++) {
    vector<Type> per_fish = weight.row(i), exposed = i < n_catches ? caught(year(i)) : at_mid_year(year(i));
    Type predicted = exp(x(scale_at(i))) * (exposed * selectivity(curve(i)) * per_fish).sum();
    Type residual = log((predicted + epsilon) / (observed(i) + epsilon));
    objective += 0.5 * precision(i) * residual * residual;
  }

  matrix<Type> key(edges.size(), n_ages);
  for (int a = 0; a < n_ages; a++) {
    vector<Type> below(edges.size() + 1);
    for (int b = 0; b < edges.size(); b++) below(b) = pnorm((edges(b) - mean_length(a)) / (x(cv_at) * mean_length(a)));
    below(edges.size()) = 1;
    for (int b = 0; b < edges.size(); b++) key(b, a) = (below(b + 1) - below(b)) / (1 - below(0));
  }
  for (int s = 0; s < n.size(); s++) {
    vector<Type> per_fish = sample_weight.row(s);
    vector<Type> exposed = is_survey(s) ? at_mid_year(sample_year(s)) : caught(sample_year(s));
    vector<Type> at_age = exposed * selectivity(sample_curve(s)) * per_fish;
    at_age /= at_age.sum();
    vector<Type> p = is_length(s) ? vector<Type>(key * at_age) : at_age;
    p(n_bins(s) - 1) = p.tail(p.size() - n_bins(s) + 1).sum();
    Type beta = n(s) * exp(x(log_theta_at(s)));
    objective += lgamma(n(s) + beta) - lgamma(beta);
    for (int b = 0; b < n_bins(s); b++) {
      Type shape = beta * p(b) + epsilon;
      objective += lgamma(shape) - lgamma(n(s) * proportions(s, b) + shape);
    }
  }

  for (int k = 0; k < prior_at.size(); k++) {
    Type distance = x(prior_at(k)) - prior_mean(k);
    objective += 0.5 * prior_precision(k) * distance * distance;
  }
  return objective;
}
