// NESTML's generated code includes this header and uses nothing from it. See gsl_odeiv.h.
#pragma once
