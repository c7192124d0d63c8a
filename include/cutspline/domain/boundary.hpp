#pragma once

#include <functional>
#include <optional>
#include <string>
#include <utility>

#include "cutspline/core/list.hpp"
#include "cutspline/core/shared.hpp"
#include "cutspline/domain/domain.hpp"

namespace cutspline {

/// The type of `immersed_boundary`.
struct ImmersedBoundary {};

/// All of the material's boundary that lies inside the box.
inline constexpr ImmersedBoundary immersed_boundary{};

namespace detail {

/// The only cells of one cut grid in which a boundary has points.
struct KnownCells {
  const void* cut_grid = nullptr;
  Owner owner;        // keeps any other grid from taking that address
  List<Index> cells;  // ascending
};

}  // namespace detail

/// A part of the material's boundary, on which a load or a condition goes. A part that turns out to
/// have no area is an error where it is used.
template <int Dim>
  requires Dimension<Dim>
class Boundary {
 public:
  /// Takes a point and the outward normal there, both in the box's coordinates.
  using Filter = std::function<bool(const Point<Dim>&, const Vector<Dim>&)>;

  /// The immersed boundary, or the points of it that `filter` accepts. A filter is applied to
  /// quadrature points: where its border crosses a smooth patch, that cell loses its high order.
  Boundary(ImmersedBoundary /*all*/, Filter filter = {})
      : Boundary(Data{{}, {}, std::move(filter)}) {}

  /// The pieces of the immersed boundary with this name.
  Boundary(std::string name, Filter filter = {})
      : Boundary(Data{std::move(name), {}, std::move(filter)}) {}

  /// The pieces of the immersed boundary with this name.
  Boundary(const char* name, Filter filter = {}) : Boundary(std::string(name), std::move(filter)) {}

  /// The material part of a face of the box.
  Boundary(Face face, Filter filter = {}) : Boundary(Data{{}, face, std::move(filter)}) {
    if (face.axis < 0 || face.axis >= Dim) {
      detail::fail("a face across axis ", face.axis, " does not exist in ", Dim, "D");
    }
  }

  /// \cond
  Boundary(const Boundary& part, detail::KnownCells known)
      : Boundary(Data{part.data_->name, part.data_->face, part.data_->filter, std::move(known)}) {}
  /// \endcond

 private:
  friend detail::Access;

  struct Data {
    std::optional<std::string> name;
    std::optional<Face> face;
    Filter filter;
    detail::KnownCells known = {};
  };
  explicit Boundary(Data&& data) : data_(detail::share<const Data>(std::move(data))) {}
  [[nodiscard]] const Data& data() const { return *data_; }

  detail::Shared<const Data> data_;
};

}  // namespace cutspline
