#pragma once

#include <array>
#include <cmath>
#include <cstdint>
#include <string>

#include "geometry/rule_checks.hpp"

namespace rule_checks {

/// The outcome of the properties that hold for any shape on any grid.
struct Trial {
  std::string description;
  std::string misses;     // empty if all hold
  bool reported = false;  // whether some cell owned up to a missed tolerance
  bool grazed = false;    // whether an area was right only to the square root of rounding

  void expect(const char* property, double defect, double allowed) {
    if (std::abs(defect) <= allowed) return;
    misses += cs::detail::text(property, " is off by ", defect, ", not ", allowed, "; ");
  }

  /// A surface that is tangent to a face, and moves by rounding, cuts off a chord of length
  /// √(8 · radius · rounding). No rule can do better, but few geometries may need the excuse.
  void expect_area(const char* property, double defect, double allowed) {
    grazed = grazed || std::abs(defect) > allowed;
    expect(property, defect, allowed + std::sqrt(8 * 1e-14));
  }
};

template <int Dim>
struct RandomGeometry {
  RandomGeometry(std::uint64_t seed, double length, double value_scale)
      : random(seed),
        grid(random_shapes::random_grid<Dim>(random, Dim == 2 ? 8 : 4, length)),
        maker(random, grid, value_scale),
        shape(maker.shape()) {}

  random_shapes::Random random;
  cs::detail::Grid<Dim> grid;
  random_shapes::ShapeMaker<Dim> maker;
  cs::Shape<Dim> shape;
};

/// Volumes must be right to 1e-10 of the box and areas to 1e-8, beyond what the rules report.
template <int Dim>
Trial random_trial(std::uint64_t seed) {
  RandomGeometry<Dim> geometry(seed, 1, 1);
  const int degree = 2 + 2 * geometry.random.below(Dim == 2 ? 8 : 4);
  const double box = cs::detail::volume(geometry.grid.box());
  Trial trial{cs::detail::text(Dim, "D seed ", seed, ", degree ", degree, ", cells ",
                               cs::detail::tuple_text(geometry.grid.counts()), ": ",
                               geometry.maker.description),
              {}};

  // Lengths change by a power of two, so that the seed draws the very same shape.
  const double length = std::ldexp(1.0, geometry.random.below(61) - 30);
  const RandomGeometry<Dim> scaled(seed, length, std::pow(10.0, geometry.random.uniform(-60, 60)));
  std::array<Audit, 3> audits{Auditor<Dim>(geometry.shape, geometry.grid, degree).audit,
                              Auditor<Dim>(!geometry.shape, geometry.grid, 2).audit,
                              Auditor<Dim>(scaled.shape, scaled.grid, 2).audit};
  auto& [own, complement, other_units] = audits;
  other_units.volume /= std::pow(length, Dim);
  other_units.reported_volume /= std::pow(length, Dim);
  other_units.area /= std::pow(length, Dim - 1);
  other_units.reported_area /= std::pow(length, Dim - 1);

  double volume_slack = 1e-10 * box;
  double area_slack = 1e-8 * (1 + own.area);
  for (const Audit& audit : audits) {
    const double reported = audit.reported_area + 16 * audit.reported_volume;
    trial.expect("the count of faulty points", audit.faults, 0);
    trial.expect_area("the divergence theorem in a cell", audit.cell_divergence,
                      1e-8 + 64 * reported);
    trial.expect_area("the divergence theorem in the box", audit.box_divergence, 1e-8 + reported);
    trial.reported = trial.reported || reported > 0;
    volume_slack += audit.reported_volume;
    area_slack += audit.reported_area;
  }
  trial.expect("shape plus complement", own.volume + complement.volume - box, volume_slack);
  trial.expect_area("the complement's area", own.area - complement.area, area_slack);
  trial.expect("the scaled volume", own.volume - other_units.volume, volume_slack);
  trial.expect_area("the scaled area", own.area - other_units.area, area_slack);
  return trial;
}

}  // namespace rule_checks
