// Comes before every file that includes NEST's headers. They use Boost only inside inline functions
// (for sorting and for the names of types), so a module can do without it.
#pragma once

#include "config.h"
#undef HAVE_BOOST

// Only MPI's C interface is loaded with NEST.
#define OMPI_SKIP_MPICXX
#define MPICH_SKIP_MPICXX
