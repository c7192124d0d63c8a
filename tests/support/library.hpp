#pragma once

#include <cmath>
#include <limits>
#include <numbers>

#include "cutspline/cutspline.hpp"
#include "support/catch.hpp"
#include "support/random_spaces.hpp"

namespace cs = cutspline;
using random_shapes::Random;
using random_spaces::random_basis;
using random_spaces::random_domain;
using random_spaces::random_vector;
using random_spaces::scaled_difference;
using std::numbers::pi;

inline constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();

/// The smoothest splines on [0, 1]^Dim.
template <int Dim>
cs::Space<Dim> unit_space(int degree, cs::Index cells) {
  cs::MultiIndex<Dim> counts;
  counts.fill(cells);
  return cs::uniform_space<Dim>({cs::Point<Dim>::Zero(), cs::Point<Dim>::Ones()}, counts, degree);
}

/// The unit box without a ball about its lower corner: all cell and function classes occur.
template <int Dim>
cs::Domain<Dim> notched_box(int degree, cs::Index cells) {
  return cs::immerse(unit_space<Dim>(degree, cells), !cs::ball<Dim>(cs::Point<Dim>::Zero(), 0.43));
}

/// The faces of the box.
template <int Dim>
std::vector<cs::Face> all_faces() {
  std::vector<cs::Face> faces;
  for (int axis = 0; axis < Dim; ++axis) {
    for (const cs::Side side : {cs::Side::lower, cs::Side::upper}) faces.push_back({axis, side});
  }
  return faces;
}

/// ‖u − exact‖ in L², for any number of components.
template <int Dim, int Components>
double l2_error(const cs::Field<Dim, Components>& u,
                const std::type_identity_t<cs::Coefficient<Dim, Components>>& exact) {
  return std::sqrt(cs::integrate(u, [&](const cs::Point<Dim>& x, const auto& value, const auto&) {
    return cs::Vector<Components>(value - exact(x)).squaredNorm();
  }));
}
