#pragma once

#include <cmath>
#include <numbers>
#include <vector>

#include "cutspline/geometry/mass_properties.hpp"
#include "cutspline/geometry/primitives.hpp"
#include "support/catch.hpp"
#include "support/relative_error.hpp"

namespace measures {

namespace cs = cutspline;
using std::numbers::pi;
using Point2 = cs::Point<2>;
using Point3 = cs::Point<3>;

/// The grid of n cells a side from `lower` to 1.
template <int Dim>
cs::MassProperties<Dim> measure(const cs::Geometry<Dim>& geometry, cs::Index n, double lower = -1,
                                double tolerance = 1e-10) {
  cs::MultiIndex<Dim> cells;
  cells.fill(n);
  const cs::Box<Dim> box{cs::Point<Dim>::Constant(lower), cs::Point<Dim>::Ones()};
  return cs::mass_properties<Dim>(geometry, box, cells, tolerance);
}

/// Volume and area are right to the default tolerance, and no cell says otherwise.
template <int Dim>
void check_exact(const cs::MassProperties<Dim>& mass, double volume, double area) {
  CHECK(relative_error(mass.volume, volume) < 1e-10);
  CHECK(relative_error(mass.boundary_area, area) < 1e-10);
  CHECK(mass.accuracy.cells.empty());
}

}  // namespace measures
