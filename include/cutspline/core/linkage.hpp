#pragma once

// A header X.hpp declares, and X.ipp defines. By default the header ends by including X.ipp. With
// CUTSPLINE_COMPILED, which the target cutspline::compiled sets, the static library holds it.

/// Marks the functions of an .ipp file that are not templates.
#ifdef CUTSPLINE_COMPILED
#define CUTSPLINE_INLINE
#else
#define CUTSPLINE_INLINE inline
#endif
