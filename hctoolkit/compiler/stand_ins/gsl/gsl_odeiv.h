// Declares the few functions of GSL that NESTML's rk45 calls. NEST's wheel carries GSL's code but
// not its headers; the calls bind to the GSL that NEST has loaded. This interface (odeiv, not
// odeiv2) is the same in GSL 1 and 2.
#pragma once

#include <cstddef>

extern "C" {

struct gsl_odeiv_step_type;
struct gsl_odeiv_step;
struct gsl_odeiv_control;
struct gsl_odeiv_evolve;

struct gsl_odeiv_system {
  int (*function)(double time, const double* state, double* slope, void* params);
  int (*jacobian)(double time, const double* state, double* by_state, double* by_time, void* params);
  std::size_t dimension;
  void* params;
};

extern const gsl_odeiv_step_type* gsl_odeiv_step_rkf45;

gsl_odeiv_step* gsl_odeiv_step_alloc(const gsl_odeiv_step_type*, std::size_t dimension);
int gsl_odeiv_step_reset(gsl_odeiv_step*);
void gsl_odeiv_step_free(gsl_odeiv_step*);

gsl_odeiv_control* gsl_odeiv_control_y_new(double absolute_error, double relative_error);
int gsl_odeiv_control_init(gsl_odeiv_control*, double absolute_error, double relative_error, double state_weight,
                           double slope_weight);
void gsl_odeiv_control_free(gsl_odeiv_control*);

gsl_odeiv_evolve* gsl_odeiv_evolve_alloc(std::size_t dimension);
int gsl_odeiv_evolve_apply(gsl_odeiv_evolve*, gsl_odeiv_control*, gsl_odeiv_step*, const gsl_odeiv_system*,
                           double* time, double end_time, double* step, double* state);
int gsl_odeiv_evolve_reset(gsl_odeiv_evolve*);
void gsl_odeiv_evolve_free(gsl_odeiv_evolve*);
}
