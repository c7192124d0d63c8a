#pragma once

// These files make the static library cutspline::compiled. Each includes some .ipp files, which no
// other includes, and instantiates their templates.

/// Instantiates a function template that is not overloaded, without repeating its signature.
#define CUTSPLINE_FUNCTION(...) template decltype(__VA_ARGS__) __VA_ARGS__

#define CUTSPLINE_IN_2D_AND_3D(...)   \
  CUTSPLINE_FUNCTION(__VA_ARGS__<2>); \
  CUTSPLINE_FUNCTION(__VA_ARGS__<3>)

/// Applies a macro to each index type of a sparse matrix.
#define CUTSPLINE_FOR_EACH_INDEX(APPLY) \
  APPLY(short);                         \
  APPLY(int);                           \
  APPLY(long);                          \
  APPLY(long long)
