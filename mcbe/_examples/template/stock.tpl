// A small catch-age model for a simulated stock, with one fishery, its dead discards and one survey.
// It names its variables as BAM does, so `mcbe import` can write its mapping.

DATA_SECTION
  init_int styr
  init_int endyr
  init_int nages
  init_vector agebins(1,nages)
  init_number max_F_spr_msy                       // The top of the grid of F
  init_int n_iter_msy
  init_int selpar_n_yrs_wgted                     // The years that count as current

  init_vector obs_L_com(styr,endyr)               // Landings, t
  init_vector obs_cv_L_com(styr,endyr)
  init_vector obs_released_com(styr,endyr)        // 1000 fish
  init_vector obs_cv_D_com(styr,endyr)
  init_int nyr_agec_com
  init_ivector yrs_agec_com(1,nyr_agec_com)
  init_vector nsamp_agec_com(1,nyr_agec_com)
  init_vector nfish_agec_com(1,nyr_agec_com)
  init_matrix obs_agec_com(1,nyr_agec_com,1,nages)
  init_int nyr_cpue_trap
  init_ivector yrs_cpue_trap(1,nyr_cpue_trap)
  init_vector obs_cpue_trap(1,nyr_cpue_trap)
  init_vector obs_cv_cpue_trap(1,nyr_cpue_trap)

  // Each of these holds a start, two bounds, a phase, and three places for a prior that is not used.
  init_vector set_M_constant(1,7)
  init_vector set_steep(1,7)
  init_vector set_rec_sigma(1,7)
  init_vector set_log_R0(1,7)

  init_vector set_M(1,nages)
  init_vector set_wgt_kg(1,nages)
  init_vector obs_maturity_f(1,nages)
  init_vector set_sel_D(1,nages)
  init_number set_Dmort_com
  init_number spawn_time_frac
  init_number end_of_data_file
  int iyear
  int iage
  int ff
 LOCAL_CALCS
  if (end_of_data_file != 999) { cerr << "The data were not read correctly" << endl; ad_exit(1); }
 END_CALCS

PARAMETER_SECTION
 LOCAL_CALCS
  const double M_LO = set_M_constant(2), M_HI = set_M_constant(3), M_PH = set_M_constant(4);
  const double steep_LO = set_steep(2), steep_HI = set_steep(3), steep_PH = set_steep(4);
  const double sigma_LO = set_rec_sigma(2), sigma_HI = set_rec_sigma(3), sigma_PH = set_rec_sigma(4);
  const double R0_LO = set_log_R0(2), R0_HI = set_log_R0(3), R0_PH = set_log_R0(4);
 END_CALCS
  init_bounded_number M_constant(M_LO,M_HI,M_PH)
  init_bounded_number steep(steep_LO,steep_HI,steep_PH)
  init_bounded_number rec_sigma(sigma_LO,sigma_HI,sigma_PH)
  init_bounded_number log_R0(R0_LO,R0_HI,R0_PH)
  init_bounded_dev_vector log_dev_rec(styr+1,endyr,-5,5,2)
  init_bounded_number A50_com(1,8,3)
  init_bounded_number slope_com(0.1,6,3)
  init_bounded_vector log_F_com(styr,endyr,-8,1,1)
  init_bounded_vector log_F_com_D(styr,endyr,-10,1,1)
  init_number log_q_trap(1)

  vector M(1,nages)
  vector wgt_mt(1,nages)
  vector reprod(1,nages)
  matrix sel_com(styr,endyr,1,nages)
  vector F_com_out(styr,endyr)
  vector F_com_D_out(styr,endyr)
  matrix F_com(styr,endyr,1,nages)
  matrix F_com_D(styr,endyr,1,nages)
  matrix Z(styr,endyr,1,nages)
  matrix N(styr,endyr+1,1,nages)
  matrix B(styr,endyr,1,nages)
  matrix L_com_num(styr,endyr,1,nages)
  vector Fapex(styr,endyr)
  vector SSB(styr,endyr)
  vector totB(styr,endyr)
  vector pred_com_L_mt(styr,endyr)
  vector L_total_mt_yr(styr,endyr)
  vector pred_com_D_knum(styr,endyr)
  vector obs_com_D(styr,endyr)
  vector pred_trap_cpue(1,nyr_cpue_trap)
  number R0
  number BiasCor
  number spr_F0

  number F_com_prop
  number F_com_D_prop
  number Fend_mean
  vector sel_wgted_L(1,nages)
  vector sel_wgted_D(1,nages)
  vector wgt_wgted_L_mt(1,nages)
  vector F_msy(1,n_iter_msy)
  vector spr_msy(1,n_iter_msy)
  vector R_eq(1,n_iter_msy)
  vector L_eq_mt(1,n_iter_msy)
  vector B_eq(1,n_iter_msy)
  number F_msy_out
  number SSB_msy_out
  number R_msy_out
  number B_msy_out
  number msy_mt_out
  number F40_out
  number SSB_F40_out
  number R_F40_out
  number L_F40_mt_out

  number f_com_L
  number f_com_D
  number f_trap_cpue
  number f_com_agec
  number f_rec_dev
  objective_function_value fval

PRELIMINARY_CALCS_SECTION
  M_constant = set_M_constant(1);
  steep = set_steep(1);
  rec_sigma = set_rec_sigma(1);
  log_R0 = set_log_R0(1);
  log_F_com = -2;
  log_F_com_D = -4;
  log_q_trap = -13;
  M = set_M;
  wgt_mt = set_wgt_kg / 1000.0;
  reprod = 0.5 * elem_prod(obs_maturity_f, wgt_mt);
  obs_com_D = set_Dmort_com * obs_released_com;
  F_msy.fill_seqadd(0, max_F_spr_msy / (n_iter_msy - 1));

PROCEDURE_SECTION
  get_mortality();
  get_numbers();
  get_predictions();
  get_objective();

FUNCTION get_mortality
  F_com_out = mfexp(log_F_com);
  F_com_D_out = mfexp(log_F_com_D);
  for (iyear = styr; iyear <= endyr; iyear++) {
    sel_com(iyear) = 1.0 / (1.0 + mfexp(-slope_com * (agebins - A50_com)));
    F_com(iyear) = F_com_out(iyear) * sel_com(iyear);
    F_com_D(iyear) = F_com_D_out(iyear) * set_sel_D;
    Z(iyear) = M + F_com(iyear) + F_com_D(iyear);
    Fapex(iyear) = max(F_com(iyear) + F_com_D(iyear));
  }

FUNCTION dvar_vector survivors(const dvar_vector& z)
  dvar_vector alive(1,nages);
  alive(1) = 1;
  for (int a = 2; a <= nages; a++) alive(a) = alive(a-1) * mfexp(-z(a-1));
  alive(nages) /= 1.0 - mfexp(-z(nages));
  return alive;

FUNCTION dvariable spawners(const dvar_vector& numbers, const dvar_vector& z)
  return elem_prod(numbers, mfexp(-spawn_time_frac * z)) * reprod;

FUNCTION dvariable recruits(const dvariable& parents)
  return 0.8 * R0 * steep * parents / (0.2 * R0 * spr_F0 * (1.0 - steep) + (steep - 0.2) * parents);

FUNCTION get_numbers
  R0 = mfexp(log_R0);
  BiasCor = mfexp(square(rec_sigma) / 2.0);
  spr_F0 = spawners(survivors(M), M);
  N(styr) = R0 * BiasCor * survivors(M);
  for (iyear = styr; iyear <= endyr; iyear++) {
    SSB(iyear) = spawners(N(iyear), Z(iyear));
    if (iyear < endyr) N(iyear+1,1) = recruits(SSB(iyear)) * mfexp(log_dev_rec(iyear+1));
    else N(iyear+1,1) = recruits(SSB(iyear)) * BiasCor;
    N(iyear+1)(2,nages) = ++elem_prod(N(iyear)(1,nages-1), mfexp(-Z(iyear)(1,nages-1)));
    N(iyear+1,nages) += N(iyear,nages) * mfexp(-Z(iyear,nages));
  }

FUNCTION get_predictions
  for (iyear = styr; iyear <= endyr; iyear++) {
    dvar_vector exposed = elem_div(elem_prod(N(iyear), 1.0 - mfexp(-Z(iyear))), Z(iyear));
    L_com_num(iyear) = elem_prod(F_com(iyear), exposed);
    pred_com_L_mt(iyear) = L_com_num(iyear) * wgt_mt;
    pred_com_D_knum(iyear) = F_com_D(iyear) * exposed / 1000.0;
  }
  for (int i = 1; i <= nyr_cpue_trap; i++) {
    iyear = yrs_cpue_trap(i);
    pred_trap_cpue(i) = mfexp(log_q_trap) * (N(iyear) * mfexp(-0.5 * Z(iyear)));
  }

FUNCTION dvariable lk_lognormal(const dvar_vector& pred, const dvar_vector& obs, const dvector& cv)
  return 0.5 * sum(elem_div(square(log(elem_div(pred, obs))), log(1.0 + square(cv))));

FUNCTION get_objective
  f_com_L = lk_lognormal(pred_com_L_mt, obs_L_com, obs_cv_L_com);
  f_com_D = lk_lognormal(pred_com_D_knum, obs_com_D, obs_cv_D_com);
  f_trap_cpue = lk_lognormal(pred_trap_cpue, obs_cpue_trap, obs_cv_cpue_trap);
  f_com_agec = 0;
  for (int i = 1; i <= nyr_agec_com; i++) {
    dvar_vector shares = L_com_num(yrs_agec_com(i)) / sum(L_com_num(yrs_agec_com(i)));
    f_com_agec -= nsamp_agec_com(i) * (obs_agec_com(i) * log(elem_div(shares + 1e-5, obs_agec_com(i) + 1e-5)));
  }
  f_rec_dev = 0.5 * norm2(log_dev_rec) / square(rec_sigma) + (endyr - styr) * log(rec_sigma);
  fval += f_com_L;
  fval += f_com_D;
  fval += f_trap_cpue;
  fval += f_com_agec;
  fval += f_rec_dev;

FUNCTION get_benchmarks
  int first = endyr - selpar_n_yrs_wgted + 1;
  F_com_prop = mfexp(mean(log_F_com(first,endyr)));
  F_com_D_prop = mfexp(mean(log_F_com_D(first,endyr)));
  Fend_mean = mfexp(mean(log(Fapex(first,endyr))));
  dvariable apex = max(F_com_prop * sel_com(endyr) + F_com_D_prop * set_sel_D);
  sel_wgted_L = F_com_prop * sel_com(endyr) / apex;
  sel_wgted_D = F_com_D_prop * set_sel_D / apex;
  wgt_wgted_L_mt = wgt_mt;

  for (ff = 1; ff <= n_iter_msy; ff++) {
    dvar_vector z = M + F_msy(ff) * (sel_wgted_L + sel_wgted_D);
    dvar_vector alive = survivors(z);
    spr_msy(ff) = spawners(alive, z);
    R_eq(ff) = R0 * (4 * steep * BiasCor * spr_msy(ff) - (1 - steep) * spr_msy(1)) / ((5 * steep - 1) * spr_msy(ff));
    if (R_eq(ff) < 0) R_eq(ff) = 0;
    B_eq(ff) = R_eq(ff) * (alive * wgt_mt);
    L_eq_mt(ff) = R_eq(ff) * F_msy(ff) * (elem_prod(alive, elem_div(1.0 - mfexp(-z), z)) * elem_prod(sel_wgted_L, wgt_mt));
  }
  msy_mt_out = max(L_eq_mt);
  dvariable nearest = min(fabs(spr_msy / spr_F0 - 0.4));
  for (ff = 1; ff <= n_iter_msy; ff++) {
    if (L_eq_mt(ff) == msy_mt_out) {
      F_msy_out = F_msy(ff);
      R_msy_out = R_eq(ff);
      B_msy_out = B_eq(ff);
      SSB_msy_out = R_eq(ff) * spr_msy(ff);
    }
    if (fabs(spr_msy(ff) / spr_F0 - 0.4) == nearest) {
      F40_out = F_msy(ff);
      R_F40_out = R_eq(ff);
      SSB_F40_out = R_eq(ff) * spr_msy(ff);
      L_F40_mt_out = L_eq_mt(ff);
    }
  }

REPORT_SECTION
  if (last_phase()) {
    get_benchmarks();
    for (iyear = styr; iyear <= endyr; iyear++) B(iyear) = elem_prod(N(iyear), wgt_mt);
    totB = rowsum(B);
    L_total_mt_yr = pred_com_L_mt;
    report << setprecision(12);
    report << "@SSB\n" << SSB << "\n@Fapex\n" << Fapex << "\n@F_msy_out\n" << F_msy_out << endl;
    report << "@SSB_msy_out\n" << SSB_msy_out << "\n@msy_mt_out\n" << msy_mt_out << endl;
    report << "@F40_out\n" << F40_out << "\n@SSB_F40_out\n" << SSB_F40_out << "\n@Fend_mean\n" << Fend_mean << endl;
  }
