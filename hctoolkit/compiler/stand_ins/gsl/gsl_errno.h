// The one status code of GSL that NESTML's generated code names. See gsl_odeiv.h.
#pragma once

constexpr int GSL_SUCCESS = 0;
