#pragma once

#include <functional>
#include <string>
#include <utility>

#include "cutspline/core/shared.hpp"
#include "cutspline/domain/domain.hpp"
#include "cutspline/domain/selector.hpp"

namespace cutspline {

/// The type of `immersed_boundary`.
struct ImmersedBoundary {};

/// All of the material's boundary that lies inside the box.
inline constexpr ImmersedBoundary immersed_boundary{};

/// A part of the material's boundary, on which a load or a condition goes. A part that turns out to
/// have no area is an error where it is used. A filter or a `Selector` narrows it, and the rules
/// are cut along the border.
template <int Dim>
  requires Dimension<Dim>
class Boundary {
 public:
  /// Takes a point and the outward normal there, both in the box's coordinates. It is sampled, so a
  /// patch can hide between the samples, which it cannot from a shape.
  using Filter = std::function<bool(const Point<Dim>&, const Vector<Dim>&)>;

  /// The immersed boundary.
  Boundary(ImmersedBoundary /*all*/) : Boundary(Data{}) {}

  /// The pieces of the immersed boundary with this name.
  Boundary(std::string name) : Boundary(Data{std::move(name)}) {}

  /// The pieces of the immersed boundary with this name.
  Boundary(const char* name) : Boundary(std::string(name)) {}

  /// The material part of a face of the box.
  Boundary(Face face) : Boundary(Data{{}, face}) {
    if (face.axis < 0 || face.axis >= Dim) {
      detail::fail("a face across axis ", face.axis, " does not exist in ", Dim, "D");
    }
  }

  /// The points of the immersed boundary that `filter` accepts.
  Boundary(ImmersedBoundary all, Filter filter) : Boundary(narrowed(all, std::move(filter))) {}

  /// The same on the pieces with a name.
  Boundary(std::string name, Filter filter)
      : Boundary(narrowed(std::move(name), std::move(filter))) {}

  /// The same on the pieces with a name.
  Boundary(const char* name, Filter filter) : Boundary(narrowed(name, std::move(filter))) {}

  /// The same on a face of the box.
  Boundary(Face face, Filter filter) : Boundary(narrowed(face, std::move(filter))) {}

  /// What a selector takes of the immersed boundary.
  Boundary(ImmersedBoundary all, const Selector<Dim>& selector)
      : Boundary(narrowed(all, selector)) {}

  /// The same on the pieces with a name.
  Boundary(std::string name, const Selector<Dim>& selector)
      : Boundary(narrowed(std::move(name), selector)) {}

  /// The same on a face of the box.
  Boundary(Face face, const Selector<Dim>& selector) : Boundary(narrowed(face, selector)) {}

  /// \cond
  explicit Boundary(detail::BoundaryData<Dim>&& data)
      : data_(detail::share<const Data>(std::move(data))) {}
  /// \endcond

 private:
  friend detail::Access;
  using Data = detail::BoundaryData<Dim>;

  [[nodiscard]] static Data narrowed(const Boundary& whole, const Selector<Dim>& selector) {
    return {whole.data_->name, whole.data_->face, detail::data_of(selector)};
  }

  [[nodiscard]] static Data narrowed(const Boundary& whole, Filter filter) {
    if (!filter) return *whole.data_;
    return {whole.data_->name, whole.data_->face, detail::filter_chooser<Dim>(std::move(filter))};
  }

  [[nodiscard]] const Data& data() const { return *data_; }

  detail::Shared<const Data> data_;
};

}  // namespace cutspline
