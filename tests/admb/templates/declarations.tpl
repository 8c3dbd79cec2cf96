// Every kind of declaration, with phases, starting values and several input files.
GLOBALS_SECTION
  #include <admodel.h>
  #include "show.h"
  adstring second_file;

DATA_SECTION
  !!CLASS ofstream log_file("never_written.log");
  init_adstring title
  !! *(ad_comm::global_datafile) >> second_file;
  init_int rows;
  init_ivector lengths(1,rows)
  init_matrix ragged(1,rows,1,lengths)
  init_imatrix counts(1,2,1,2)
  init_3darray block(1,2,1,2,0,1)
  !! ad_comm::change_datafile_name(second_file);
  init_number start
  init_vector lowest(1,3)
  init_vector highest(1,3)
  init_ivector phases(1,3)
  init_vector triple(1,3)
  init_int has_extra
  !! if (has_extra) {
  init_number extra
  !! }
  number weight
  number third
  4darray unused(1,1,1,2,1,2,1,2)
 LOC_CALCS
  cifstream more("declarations.ctl");
  more >> third;
 END_CALCS

INITIALIZATION_SECTION
  held start
  held_inside 0.25
  held_outside 7
  free_vector -0.5

PARAMETER_SECTION
  init_number free_number
  init_number held(-1)
  init_bounded_number held_inside(0,1,-2)
  init_bounded_number held_outside(0,3,-1)
  init_bounded_number by_triple(triple)
  init_vector free_vector(0,1,2)
  init_bounded_dev_vector deviations(1,4,-5,5,3)
  init_bounded_matrix by_row(1,rows,1,lengths,-4,4,2)
  init_matrix free_matrix(1,1,1,2)
  init_bounded_number_vector each(1,3,lowest,highest,phases)
  init_number_vector numbers(1,3,phases)
  init_vector_vector vectors(1,2,1,2,2)
  sdreport_number after_fit
  sdreport_vector doubled(0,1)
  likeprof_number profiled
  number phase_seen
  objective_function_value f

BETWEEN_PHASES_SECTION
  weight = current_phase();

PROCEDURE_SECTION
  f = square(free_number - held - extra) + square(by_triple - held_inside * held_outside);
  f += norm2(free_vector - block(1,2)) + norm2(free_matrix(1) - third) + weight * norm2(by_row - ragged);
  for (int i = 1; i <= 4; i++) f += square(deviations(i) - i + free_number);
  for (int i = 1; i <= 3; i++) {
    f += square(each(i) - 0.5) + square(numbers(i) - i);
    if (active(each(i))) f += 0.1 * each(i);
  }
  for (int i = 1; i <= 2; i++) f += norm2(vectors(i) - counts(i,1));
  if (!last_phase()) f += 10 * square(free_number);
  if (current_phase() < 2) f += square(by_triple);
  if (active(deviations) && !active(held) && !mceval_phase()) f += 1;
  phase_seen = current_phase();
  log_file << title << endl;
  doubled = 2 * free_vector;
  after_fit = profiled = free_number;

REPORT_SECTION
  SHOW(held) SHOW(held_inside) SHOW(held_outside) SHOW(deviations) SHOW(each(2)) SHOW(numbers(2))
  SHOW(phase_seen) SHOW(weight) SHOW(doubled) SHOW(after_fit) SHOW(ragged(2)) SHOW(third) SHOW(by_row(2))

RUNTIME_SECTION
  convergence_criteria 1e-9
