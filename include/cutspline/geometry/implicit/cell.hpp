#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <cmath>

#include "cutspline/core/list.hpp"
#include "cutspline/geometry/geometry.hpp"
#include "cutspline/geometry/implicit/box_splitter.hpp"
#include "cutspline/geometry/implicit/twins.hpp"

namespace cutspline::detail::implicit {

/// Calls visit(position, weight) on the points of a rule on a face.
template <class Visit>
void for_each_face_point(const Context& context, const Output& output, const Visit& visit) {
  const GaussRule& gauss = gauss_rule(std::min(context.orders.degree() / 2 + 2, max_gauss_points));
  for (const Stretch& stretch : output.stretches) {
    const double start = stretch.start[stretch.axis];
    Triple position = stretch.start;
    for (std::size_t k = 0; k < gauss.points.size(); ++k) {
      position[stretch.axis] = start + (stretch.end - start) * gauss.points[k];
      visit(position, stretch.measure() * gauss.weights[k]);
    }
  }
}

/// Appends the boundary that lies in a face of a box: where there is material just inside and none
/// just outside. Asking the other side for its own view keeps both sides from claiming, or both
/// from leaving, a surface that is within rounding of the face. Returns the error.
template <int Dim>
double add_lining(const Context& context, const Task& task, const FaceView& face,
                  const List<int>& vanishing, List<SurfaceSample>& samples, SheetRequest* sheets) {
  const int count = static_cast<int>(context.solid->level_sets.size());
  const auto crossed = [&](std::size_t how_many) {
    Formula formula = task.formula;
    formula.for_each_leaf([&](Formula::Term& term) {
      const auto end = vanishing.begin() + static_cast<Index>(how_many);
      if (std::count(vanishing.begin(), end, term.value) > 0) term.value += count;
    });
    return formula;
  };
  Triple normal{};
  normal[face.axis] = face.upper ? 1 : -1;
  BoxSplitter<Dim> splitter(context, Goal::volume, face);
  splitter.sheets = sheets;
  double error = 0;
  // Crossing the level sets one by one, the first that ends the material owns the point.
  Formula so_far(Formula::Kind::all);
  so_far.append(crossed(vanishing.size()).negated());
  for (std::size_t k = 0; k < vanishing.size(); ++k) {
    so_far.append(crossed(k));
    Formula owned = so_far;
    owned.append(crossed(k + 1).negated());
    if (sheets != nullptr) *sheets = {sheets->visitor, normal, vanishing[k], sheets->is_complete};
    const Findings& result = splitter.run(task.box, owned);
    for_each_face_point(context, result.output, [&](const Triple& position, double weight) {
      samples.push_back({position, weight, normal, vanishing[k]});
    });
    error += result.error;
  }
  return error;
}

/// The boundary in a cell. `around` is the cell with its neighbours. Returns the error.
template <int Dim>
double surface_of(const Context& context, const Brick& cell, const Brick& around,
                  const Formula& formula, List<SurfaceSample>& samples,
                  SheetRequest* sheets = nullptr) {
  BoxSplitter<Dim> splitter(context, Goal::surface);
  splitter.sheets = sheets;
  const Findings& result = splitter.run(cell, formula);
  samples = result.output.samples;
  double error = result.error;
  BoxFits fits(context, {});
  for (const Task& task : result.linings) {
    fits.prepare(task.box, task.formula);
    for (int side = 0; side < 6; ++side) {
      const int axis = side / 2;
      const bool upper = side % 2 == 1;
      const auto end_of = [&](const Brick& box) { return (upper ? box.upper : box.lower)[axis]; };
      const double position = end_of(task.box);
      if (position == end_of(around)) continue;
      List<int> vanishing;
      for (const Formula::Term& term : fits.undecided().terms()) {
        if (term.is_leaf() && BoxFits::may_vanish(fits.fit(term.value), axis, upper)) {
          vanishing.push_back(term.value);
        }
      }
      if (vanishing.empty()) continue;
      const double ratio =
          position == end_of(cell)
              ? std::abs(end_of(around) - position) / cell.side(axis)
              : std::min(1.0, std::abs(end_of(cell) - position) / task.box.side(axis));
      error += add_lining<Dim>(context, task, {axis, upper, position, ratio}, vanishing, samples,
                               sheets);
    }
  }
  return error;
}

/// The voxels of a cell, if its pruned formula has one level set only and that offers them.
[[nodiscard, gnu::noinline]] inline Shared<const Voxels> voxels_of(const Context& context,
                                                                   const Brick& cell,
                                                                   const Formula& formula) {
  const List<Formula::Term>& terms = formula.terms();
  const auto is_leaf = [](const Formula::Term& term) { return term.is_leaf(); };
  if (std::find_if(terms.begin(), terms.end(), is_leaf) != terms.end() - 1) return {};
  const LevelSet& set = context.solid->level_sets[terms.back().value];
  return set.function->voxels(set.frame, cell, context.precision,
                              terms.back().kind == Formula::Kind::negative);
}

/// It keeps a few numbers only and makes each rule afresh, which costs less than its moments do.
template <int Dim>
class Cell final : public CutCell<Dim> {
 public:
  Cell(const Context& context, const Brick& box, const Brick& around, const Formula& formula,
       const Twin* twin = nullptr)
      : context_(context), box_(box), around_(around), formula_(formula), twin_(twin) {}

  void volume_rule(VolumeRule<Dim>& rule) const override {
    if (add_twin(rule) || add_voxels(rule)) return;
    BoxSplitter<Dim> splitter(context_, Goal::volume);
    const List<Stretch>& stretches = run_volume(splitter).output.stretches;
    rule.segments.reserve(rule.segments.size() + stretches.size());
    for (const Stretch& s : stretches)
      rule.segments.emplace_back(Segment<Dim>{to_point<Dim>(s.start), s.end, s.weight, s.axis});
  }

  void surface_rule(List<SurfacePoint<Dim>>& points) const override {
    List<SurfaceSample> samples;
    area_error_ = surface_of<Dim>(context_, box_, around_, formula_, samples);
    for (const SurfaceSample& s : samples) {
      points.push_inline({to_point<Dim>(s.position), s.weight, to_point<Dim>(s.normal), s.piece});
    }
  }

  void face_rule(Face face, List<WeightedPoint<Dim>>& points) const override {
    BoxSplitter<Dim> splitter(context_, Goal::volume, view_of(face));
    for_each_face_point(context_, splitter.run(box_, formula_).output,
                        [&](const Triple& position, double weight) {
                          points.push_inline({to_point<Dim>(position), weight});
                        });
  }

  bool visit_sheets(const Face* face, SheetVisitor& visitor) const override {
    SheetRequest request{&visitor};
    if (face == nullptr) {
      List<SurfaceSample> samples;
      area_error_ = surface_of<Dim>(context_, box_, around_, formula_, samples, &request);
    } else {
      request.normal = to_triple(outward_normal<Dim>(*face));
      BoxSplitter<Dim> splitter(context_, Goal::volume, view_of(*face));
      splitter.sheets = &request;
      splitter.run(box_, formula_);
    }
    return request.is_complete;
  }

  [[nodiscard]] bool touches(Face face) const override {
    BoxSplitter<Dim> splitter(context_, Goal::find_material, view_of(face));
    return splitter.run(box_, formula_).saw_material;
  }

  [[nodiscard]] double volume() const override {
    if (VolumeRule<Dim> rule; volume_ < 0 && !add_twin(rule) && !add_voxels(rule)) {
      BoxSplitter<Dim> splitter(context_, Goal::volume);
      run_volume(splitter);
    }
    return volume_;
  }

  [[nodiscard]] RuleError error() const override {
    static_cast<void>(volume());
    if (area_error_ < 0) {
      List<SurfaceSample> samples;
      area_error_ = surface_of<Dim>(context_, box_, around_, formula_, samples);
    }
    return {volume_error_, area_error_};
  }

  [[nodiscard]] RuleError known_error() const override {
    return {volume_error_, std::max(area_error_.load(), 0.0)};
  }

  [[nodiscard]] List<Triple> joined_pinches() const override {
    if constexpr (Dim == 2) return {};
    if (const auto voxels = voxels_of(context_, box_, formula_); voxels && voxels->state())
      return {};
    BoxSplitter<Dim> splitter(context_, Goal::zones);
    static_cast<void>(splitter.zones_of(box_, formula_));
    return std::move(splitter.pinches);
  }

 private:
  [[nodiscard]] FaceView view_of(Face face) const {
    const bool upper = face.side == Side::upper;
    return {face.axis, upper, (upper ? box_.upper : box_.lower)[face.axis]};
  }

  /// False if the cell has no twin to take its rule from.
  [[gnu::noinline]] bool add_twin(VolumeRule<Dim>& rule) const {
    if constexpr (Dim == 3) {
      if (twin_ == nullptr) return false;
      const Shared<const Twin::Rule> made = twin_->rule(context_);
      twin_->move_to(box_, *made, rule.segments);
      volume_error_ = made->error;
      volume_ = made->volume;
    }
    return Dim == 3;
  }

  /// False if the cell has no voxels to make its rule from.
  [[gnu::noinline]] bool add_voxels(VolumeRule<Dim>& rule) const {
    if constexpr (Dim == 3) {
      const Shared<const Voxels> voxels = voxels_of(context_, box_, formula_);
      if (!voxels) return false;
      const double tolerance = context_.precision.tolerance;
      const std::size_t first = rule.segments.size();
      const double error = voxels->volume_rule(context_.orders.degree(), tolerance, rule.segments);
      double sum = 0;
      for (const Segment<3>* s = rule.segments.begin() + first; s != rule.segments.end(); ++s)
        sum += s->weight * (s->end - s->start[s->axis]);
      volume_error_ = error > tolerance * sum ? error : 0;
      volume_ = sum;
    }
    return Dim == 3;
  }

  const Findings& run_volume(BoxSplitter<Dim>& splitter) const {
    const Findings& result = splitter.run(box_, formula_);
    volume_error_ = result.error;
    volume_ = result.measure;
    return result;
  }

  const Context& context_;
  Brick box_;
  Brick around_;
  const Formula& formula_;
  const Twin* twin_;
  // Filled in on first use. Threads that race write the same values.
  mutable std::atomic<double> volume_{-1};
  mutable std::atomic<double> volume_error_{0};
  mutable std::atomic<double> area_error_{-1};
};

}  // namespace cutspline::detail::implicit
