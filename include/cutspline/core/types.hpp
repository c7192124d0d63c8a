#pragma once

#include <Eigen/Core>
#include <array>
#include <cstddef>
#include <cstdint>

#include "cutspline/core/linkage.hpp"
#include "cutspline/core/threads.hpp"
#include "cutspline/core/vector_width.hpp"

#if !EIGEN_VERSION_AT_LEAST(3, 4, 0)
#error "cutspline needs Eigen 3.4 or later"
#endif

/// Immersed isogeometric analysis with weighted quadrature.
namespace cutspline {

/// Counts and positions of cells, functions and unknowns.
using Index = std::ptrdiff_t;

/// The space dimensions that the library supports.
template <int Dim>
concept Dimension = Dim == 2 || Dim == 3;

/// A column of `Size` numbers.
template <int Size>
using Vector = Eigen::Matrix<double, Size, 1>;

/// A small dense matrix.
template <int Rows, int Columns = Rows>
using Matrix = Eigen::Matrix<double, Rows, Columns>;

/// A position.
template <int Dim>
using Point = Vector<Dim>;

/// One index or count per direction. In a flat numbering direction 0 runs fastest.
template <int Dim>
using MultiIndex = std::array<Index, static_cast<std::size_t>(Dim)>;

/// An axis-aligned box.
template <int Dim>
struct Box {
  Point<Dim> lower;  ///< The corner with the smallest coordinates.
  Point<Dim> upper;  ///< The corner with the largest coordinates.
};

/// One end of a box along an axis.
enum class Side : std::uint8_t { lower, upper };

/// A face of a box: `{0, Side::lower}` is the one where x is smallest.
struct Face {
  int axis;   ///< The direction of the face's normal.
  Side side;  ///< Which of the two faces across that direction.
};

}  // namespace cutspline
