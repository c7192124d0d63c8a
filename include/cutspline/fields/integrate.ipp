#pragma once

#include <algorithm>
#include <atomic>
#include <vector>

#include "cutspline/domain/boundary_rule.hpp"
#include "cutspline/domain/volume_rules.hpp"
#include "cutspline/fields/cell_sums.hpp"
#include "cutspline/fields/evaluation.hpp"
#include "cutspline/fields/integrate.hpp"
#include "cutspline/geometry/drawing.hpp"

namespace cutspline::detail {

/// Takes the points of a piece of a cell to a summation, a few at a time.
template <int Dim>
class VolumeSampler {
 public:
  void run(const DomainData<Dim>& domain, Index piece, const SplineData<Dim>* spline,
           const Summation<Dim>& summation, double* part) {
    // One more than assembly takes, or an error would be sampled where it is smallest.
    const int order = domain.topology.highest_degree() + 2;
    const GaussRule& gauss = gauss_rule(order);
    const Index jet_size = spline != nullptr ? (1 + Dim) * spline->components : 0;
    samples_.jets.resize(batch * jet_size);
    const auto add = [&](const Point<Dim>& x, int axis, double weight) {
      double* jet = samples_.jets.data() + samples_.points.size() * jet_size;
      if (spline != nullptr) evaluator_.jet_at(x[axis], jet);
      if (domain.is_mapped()) {
        const Metric<Dim> metric = metric_at(domain.map, x);
        weight *= metric.determinant;
        if (spline != nullptr) push_forward(metric, spline->components, jet);
      }
      samples_.points.push_inline({x, weight, to_point<Dim>({})});
      if (samples_.points.size() == batch) flush(summation, part);
    };
    const VolumeRule<Dim>& rule = rules_.make(domain, piece, order);
    if (spline != nullptr) evaluator_.start(*spline, piece);
    for (const Segment<Dim>& segment : rule.segments) {
      const bool is_last = &segment == &rule.segments.back();
      if (spline != nullptr)
        evaluator_.move_to(segment.start, segment.axis, (&segment)[is_last ? 0 : 1].start);
      const double length = segment.end - segment.start[segment.axis];
      for (int k = 0; k < order; ++k) {
        Point<Dim> x = segment.start;
        x[segment.axis] += length * gauss.points[k];
        add(x, segment.axis, segment.weight * length * gauss.weights[k]);
      }
    }
    for (const WeightedPoint<Dim>& point : rule.points) {
      if (spline != nullptr) evaluator_.move_to(point.position, 0, point.position);
      add(point.position, 0, point.weight);
    }
    flush(summation, part);
  }

 private:
  static constexpr Index batch = 64;

  void flush(const Summation<Dim>& summation, double* part) {
    summation.add(samples_, part);
    samples_.points.clear();
  }

  VolumeRules<Dim> rules_;
  SegmentEvaluator<Dim> evaluator_;
  Samples<Dim> samples_;
};

template <int Dim>
void sum_over_volume(const Domain<Dim>& domain, const List<Index>* cells,
                     const SplineData<Dim>* spline, const Summation<Dim>& summation) {
  std::ranges::fill(summation.total, 0.0);
  const std::span<const Domain<Dim>> patches = patches_of(domain);
  for (std::size_t i = 0; i < patches.size(); ++i) {
    const DomainData<Dim>& data = data_of(patches[i]);
    const SplineData<Dim>* own = spline != nullptr ? &spline->patches()[i] : nullptr;
    sum_over_cells<VolumeSampler<Dim>>(
        data, cells != nullptr ? *cells : material_cells(*data.cut_grid), summation.total,
        [&](Index cell, VolumeSampler<Dim>& sampler, double* part) {
          const PieceGraph& graph = data.topology.pieces;
          for (int k = 0; k < graph.count_in(cell); ++k)
            sampler.run(data, graph.piece(cell, k), own, summation, part);
        });
  }
}

template <int Dim>
void sum_over_boundary(const Domain<Dim>& domain, const Boundary<Dim>& boundary,
                       const Summation<Dim>& summation) {
  const BoundaryData<Dim> chosen = chosen_on(base_of(domain), data_of(boundary));
  struct Scratch {
    List<SurfacePoint<Dim>> points;
    Samples<Dim> samples;
  };
  std::atomic<bool> found = false;
  std::ranges::fill(summation.total, 0.0);
  for (const Domain<Dim>& patch : patches_of(domain)) {
    const DomainData<Dim>& data = data_of(patch);
    const BoundaryRule<Dim> rule(data, chosen);
    sum_over_cells<Scratch>(
        data, rule.cells(), summation.total, [&](Index cell, Scratch& scratch, double* part) {
          rule.points(cell, scratch.points);
          if (scratch.points.empty()) return;
          found = true;
          scratch.samples.points.clear();
          for (SurfacePoint<Dim>& point : scratch.points) {
            if (data.is_mapped())
              push_forward(metric_at(data.map, point.position), point.normal, point.weight);
            scratch.samples.points.push_inline(point);
          }
          summation.add(scratch.samples, part);
        });
  }
  if (!found) BoundaryRule<Dim>(base_of(domain), chosen).fail_as_empty();
}

}  // namespace cutspline::detail
