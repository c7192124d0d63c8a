#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstddef>
#include <optional>
#include <utility>

#include "cutspline/core/list.hpp"
#include "cutspline/geometry/implicit/box_fits.hpp"
#include "cutspline/geometry/implicit/box_sheet.hpp"
#include "cutspline/geometry/implicit/dimension_reduction.hpp"
#include "cutspline/geometry/implicit/value_probe.hpp"
#include "cutspline/geometry/implicit/zones.hpp"

namespace cutspline::detail::implicit {

/// What a box is examined for. The two searches stop as soon as they know the answer.
enum class Goal : unsigned char { volume, surface, zones, find_material, find_both };

/// A box with the part of the formula that is undecided in it.
struct Task {
  Brick box;
  Formula formula;
};

/// What came of one box.
struct Findings {
  Output output;
  double measure = 0;
  double error = 0;  // zero if the tolerance was met
  bool saw_material = false;
  bool near_boundary = false;  // for `find_both`: a full box may still have boundary
  List<Task> linings;          // boxes with material on whose faces a level set may vanish
};

/// Splits a box, level by level, until each part suits dimension reduction. Near a singular point
/// it stops when the parts no longer matter; along a singular curve, when they become too many.
template <int Dim>
class BoxSplitter {
 public:
  BoxSplitter(const Context& context, Goal goal, std::optional<FaceView> face = {})
      : context_(context), goal_(goal), fits_(context, face) {}

  /// The result lasts until the next call.
  const Findings& run(const Brick& box, const Formula& formula) {
    result_.output.truncate(0);
    result_.output.saw_void = result_.saw_material = result_.near_boundary = false;
    result_.measure = result_.error = 0;
    result_.linings.clear();
    // Zones have no measure to go by, and matter down to a small size at any tolerance.
    if (goal_ == Goal::zones)
      result_.measure = capacity(box) * std::min(1.0, 1e-6 / context_.precision.tolerance);
    if (goal_ == Goal::volume && Dim == 3 && !fits_.is_on_face())
      result_.output.stretches.reserve(512);
    cell_ = box;
    failed_.clear();
    level_ = 0;
    smooth_parts_.clear();
    visit(box, formula, false, false);
    while (!answered()) {
      while (!failed_.empty() && !answered()) descend();
      level_ = 0;
      if (smooth_parts_.empty()) break;
      const Task part = std::move(smooth_parts_.back());
      smooth_parts_.pop_back();
      visit(part.box, part.formula, false, false);
    }
    // The tip of a cone that only touches the box leaves a doubt as large as a speck of rounding.
    Brick speck;
    for (int d = 0; d < 3; ++d) speck.upper[d] = 1e-11 * box.side(d);
    const double harmless = context_.precision.tolerance * result_.measure + capacity(speck);
    if (result_.error <= harmless) result_.error = 0;
    return result_;
  }

  /// The box's material as zones, whatever the goal of other runs.
  [[nodiscard]] List<ZonedBox> zones_of(const Brick& box, const Formula& formula) {
    const Goal usual = std::exchange(goal_, Goal::zones);
    pinches.clear();
    run(box, formula);
    goal_ = usual;
    return std::move(zoned_);
  }

  List<Triple> pinches;  // points of walls that thin to a line which those zones do not follow
  SheetRequest* sheets = nullptr;  // to be served by each run

 private:
  enum class Trouble : unsigned char { unresolved, folded, grazing };

  struct Failure {
    Task task;
    Trouble trouble;
    unsigned axes;
    bool is_stepwise = false;  // whether to split along one axis at a time
    Triple unsteadiness{};
    List<BoxFits::Entry> heirlooms = {};
  };

  [[nodiscard]] bool answered() const {
    if (goal_ == Goal::find_material) return result_.saw_material;
    return goal_ == Goal::find_both && result_.saw_material && result_.output.saw_void;
  }

  /// The volume of a box, or about the area that a surface in it may have.
  [[nodiscard, gnu::noinline]] double capacity(const Brick& box) const {
    const Brick region = fits_.region(box);
    double product = 1;
    double shortest = infinity;
    for (int d = 0; d < 3; ++d) {
      if (region.side(d) == 0) continue;
      product *= region.side(d);
      shortest = std::min(shortest, region.side(d));
    }
    return goal_ == Goal::surface ? product / shortest : product;
  }

  void descend() {
    ++level_;
    const List<Failure> failures = std::exchange(failed_, {});
    std::array<int, 3> counts{};
    for (const Failure& failure : failures) ++counts[static_cast<int>(failure.trouble)];
    if (level_ == 1) spent_ = {};
    for (int i = 0; i < 2; ++i) spent_[i] += counts[i];
    const auto over = [&](int i, int budget) {
      return counts[i] > budget || spent_[i] > 2 * budget + 1024;
    };
    const std::array<bool, 3> exhausted{over(0, context_.box_budget),
                                        over(1, std::max(512, 2 * context_.box_budget)),
                                        level_ > 3 && counts[2] > 32 + 8 * (counts[0] + counts[1])};
    for (const Failure& failure : failures) {
      if (answered()) return;
      const Brick& box = failure.task.box;
      unsigned axes = failure.axes;
      // In a still smaller box, a jump or a plane of multiple roots would pass for rounding.
      const bool plane = failure.trouble == Trouble::folded && std::has_single_bit(axes);
      const double smallest = plane ? 4096 : failure.trouble == Trouble::unresolved ? 256 : 4;
      for (int d = 0; d < 3; ++d) {
        if (box.side(d) <= smallest * context_.precision.resolution[d]) axes &= ~(1U << d);
      }
      const bool negligible =
          capacity(box) <= 0.01 * context_.precision.tolerance * result_.measure;
      if (axes == 0 || negligible || level_ > 200 || exhausted[static_cast<int>(failure.trouble)]) {
        visit(box, failure.task.formula, true, negligible);
        continue;
      }
      if (failure.is_stepwise && level_ <= stepwise_levels) {
        split_stepwise(failure, axes);
        continue;
      }
      for (unsigned part = 0; part < 8; ++part) {
        if ((part & ~axes) != 0) continue;
        Brick child = box;
        for (int d = 0; d < 3; ++d) {
          if ((axes >> d & 1) == 0) continue;
          ((part >> d & 1) != 0 ? child.lower : child.upper)[d] = box.at(d, split_ratio);
        }
        if (fits_.is_wanted(child)) visit(child, failure.task.formula, false, false);
      }
    }
  }

  /// Splits along the least steady of `axes`, and only the parts that still fail along the others.
  void split_stepwise(const Failure& failure, unsigned axes) {
    Triple priority = failure.unsteadiness;
    for (int d = 0; d < 3; ++d) priority[d] = (axes >> d & 1) != 0 ? priority[d] : -1;
    const int axis = max_axis(priority);
    const unsigned rest = axes & ~(1U << axis);
    const Brick& box = failure.task.box;
    for (const bool upper : {false, true}) {
      Brick child = box;
      (upper ? child.lower : child.upper)[axis] = box.at(axis, split_ratio);
      if (answered() || !fits_.is_wanted(child)) continue;
      const std::size_t before = failed_.size();
      fits_.inherit(failure.heirlooms, child, axis, upper);
      is_halfway_ = rest != 0;
      visit(child, failure.task.formula, false, false);
      is_halfway_ = false;
      if (rest == 0 || failed_.size() == before) continue;
      const Failure again = std::move(failed_.back());
      failed_.pop_back();
      split_stepwise(again, rest);
    }
  }

  /// With `final`, the box is integrated as well as may be; with `roughly`, at the lowest order.
  void visit(const Brick& box, const Formula& formula, bool final, bool roughly) {
    if (answered()) return;
    if (const std::optional<Crease> crease = fits_.prepare(box, formula, final)) {
      return split_at(*crease, box);
    }
    if (goal_ == Goal::find_material || goal_ == Goal::find_both) {
      fits_.look_at_corners(result_.saw_material, result_.output.saw_void);
      if (answered() || fits_.undecided().never()) return;
      if (fits_.undecided().always()) {
        result_.measure += capacity(box);
        return;
      }
    }
    if (const unsigned axes = fits_.unresolved_axes(); axes != 0 && !final) {
      failed_.push_back({{box, fits_.undecided()}, Trouble::unresolved, axes});
      return;
    }
    if (goal_ == Goal::zones && fits_.unresolved_axes() != 0) return add_zones(box, final, roughly);
    const bool ambiguous = goal_ == Goal::surface && fits_.is_flat_on_an_inner_face(cell_);
    fits_.make_cut(cut_, final);
    const double blur = fits_.split_sheets(cut_, level_);
    if (goal_ == Goal::zones) return add_zones(box, final, roughly);
    if (!choose_directions(box, final)) return;
    if (ambiguous) result_.error += capacity(box);
    if (goal_ == Goal::volume) result_.error += capacity(box) * blur;

    const std::size_t first = result_.output.size();
    result_.error += capacity(box) * std::min(1.0, (goal_ == Goal::surface ? 8 : 1) * fits_.blur());
    if (cut_.formula.never()) {
      result_.output.saw_void = true;
      return;
    }
    integrate(box, roughly);
    const double measure = result_.output.measure(first);
    result_.measure += measure;
    result_.saw_material = result_.saw_material || measure > 0;
    if (goal_ == Goal::find_both) {
      result_.near_boundary =
          result_.near_boundary || cut_.size() > 0 || fits_.may_vanish_on_a_face();
    }
    if (goal_ == Goal::surface && fits_.may_vanish_on_a_face()) {
      result_.linings.push_back({box, fits_.undecided()});
    }
  }

  [[gnu::noinline]] void split_at(const Crease& crease, const Brick& box) {
    for (const bool upper : {false, true}) {
      Brick child = box;
      (upper ? child.lower : child.upper)[crease.axis] = crease.position;
      if (fits_.is_wanted(child)) smooth_parts_.push_back({child, fits_.undecided()});
    }
  }

  void add_zones(const Brick& box, bool final, bool negligible) {
    const bool is_resolved = fits_.unresolved_axes() == 0;
    if (is_resolved && cut_.formula.never()) return;
    ZonedBox found{box, fits_.undecided(), fits_.material_corners()};
    const ValueProbe probe(context_, found.formula);
    // The zones of a face are wanted for a point of each, which only a survey gives.
    const bool is_face = fits_.is_on_face();
    if (!is_resolved) {
      probe.find_zones(fits_.region(box), found);
    } else if (is_face || !ZoneFinder::take_whole(cut_, found)) {
      if (const std::optional<Crease> cap =
              Dim == 3 && !is_face ? flatten_extrusion(cut_) : std::nullopt)
        return split_at(*cap, box);
      if (!choose_directions(box, final)) return;
      const Directions& directions = directions_[0];
      const auto is_void = [&](const Triple& x) {
        return distance_to(context_.box, x) > 0 || !probe.is_material(x);
      };
      // A section in a general place meets a line of tangency, and misses a single point.
      Axes axes = directions.axes;
      for (int k = 0; k < 2 && directions.graphs && cut_.box.side(axes[2]) > 0; ++k) {
        const PinchFinder finder(cut_, axes, is_void);
        for (const Triple& x : finder.walls) pinches.push_back(x);
        std::swap(axes[1], axes[2]);
      }
      if (!directions.graphs) {
        // A negligible box lies at a singular point, where material that meets is not joined.
        if (!negligible) probe.find_zones(fits_.region(box), found);
      } else if (!ZoneFinder().survey<Dim>(cut_, directions, context_.precision, is_void, cell_,
                                           final && !directions.smooth, reduction_, found)) {
        failed_.push_back(
            {{box, found.formula}, Trouble::grazing, 7U & ~(1U << directions.axes[0])});
      }
    }
    if (found.zones.empty()) return;
    found.closed = fits_.void_faces(found.corners);
    zoned_.push_back(std::move(found));
  }

  /// Returns false if the box has been set aside to be split.
  bool choose_directions(const Brick& box, bool final) {
    directions_.clear();
    const bool surface = goal_ == Goal::surface;
    bool graphs = cut_.size() <= most_polynomials;
    bool smooth = true;
    // Folds may then be nearer, for which the few points of a low degree leave too little margin.
    const bool closely =
        goal_ == Goal::zones || (goal_ == Goal::volume && context_.orders.degree() > 2);
    for (int i = 0; i < (surface ? cut_.size() : 1); ++i) {
      Directions directions = DirectionChooser(cut_, surface ? i : whole_volume).best<Dim>(closely);
      directions.graphs = directions.graphs && cut_.size() <= most_polynomials;
      graphs = graphs && directions.graphs;
      smooth = smooth && directions.smooth;
      directions_.push_back(directions);
    }
    const bool crowded = cut_.size() > 4 && cut_.edges.size() > 6;
    if (final || (graphs && smooth && !crowded)) return true;
    if (Dim == 3 && graphs && !crowded && level_ >= 2 && !is_halfway_ && only_touches_faces())
      return true;
    const bool keep_lines = directions_.size() == 1 && directions_[0].only_faces_graze;
    unsigned axes = bent_axes(cut_, keep_lines ? directions_[0].axes[0] : -1);
    for (int d = 0; d < 3 && (crowded || cut_.size() > most_polynomials); ++d) {
      for (const Polynomial& p : cut_.polynomials) axes |= p.degree[d] > 0 ? 1U << d : 0;
    }
    failed_.push_back(
        {{box, fits_.undecided()}, graphs ? Trouble::grazing : Trouble::folded, axes});
    if (level_ <= stepwise_levels && !crowded && cut_.size() <= most_polynomials) {
      Failure& failure = failed_.back();
      failure.is_stepwise = true;
      failure.unsteadiness = unsteadiness(cut_);
      failure.heirlooms = fits_.bequeath();
    }
    return false;
  }

  /// Whether the trouble is a surface that touches a face along a curve, or nearly does. Splitting
  /// would follow that curve for ever, and the planes of a reduction cross it without harm.
  [[nodiscard]] bool only_touches_faces() const {
    for (std::size_t i = 0; i < directions_.size(); ++i) {
      if (directions_[i].smooth) continue;
      if (!directions_[i].only_faces_graze) return false;
      for (std::size_t j = 0; j < cut_.polynomials.size(); ++j) {
        List<Triple> folds;
        if ((goal_ != Goal::surface || i == j) &&
            find_folds(cut_.polynomials[j], directions_[i].axes, folds) && !folds.empty())
          return false;
      }
    }
    return true;
  }

  void integrate(const Brick& box, bool roughly) {
    Demand demand{
        &context_.orders, context_.precision, {cell_.side(0), cell_.side(1), cell_.side(2)}, 0};
    demand.precision.tolerance = std::max(demand.precision.tolerance, 0.01 * fits_.blur());
    demand.seeks_void = goal_ == Goal::find_both;
    demand.allowed = 0.02 * context_.precision.tolerance * result_.measure;
    for (std::size_t i = 0; i < directions_.size(); ++i) {
      const int target = goal_ == Goal::surface ? static_cast<int>(i) : whole_volume;
      Directions directions = directions_[i];
      directions.graphs = directions.graphs && !roughly;
      result_.error += reduction_.run<Dim>(cut_, directions, target, demand, result_.output);
      if (sheets != nullptr) show_sheets(box, directions, target, demand.precision);
      if (directions.graphs) continue;
      result_.error += capacity(box) / (target == whole_volume ? 8 : 2);
      for (int level = 1; level < 3 && target != whole_volume; ++level) {
        Directions other = directions;
        std::swap(other.axes[0], other.axes[level]);
        if (cut_.box.side(other.axes[0]) > 0)
          reduction_.run<Dim>(cut_, other, target, demand, result_.output);
      }
    }
  }

  void show_sheets(const Brick& box, const Directions& directions, int target,
                   const Precision& precision) {
    if (directions.graphs) {
      BoxSheet::visit_all<Dim>(reduction_, cut_, directions, target, precision, *sheets);
    } else if (capacity(box) > 1e-8 * capacity(cell_)) {
      sheets->is_complete = false;
    }
  }

  static constexpr int most_polynomials = 24;

  /// Trouble that lasts longer is a singularity, which needs all splits, and fresh fits with less
  /// noise.
  static constexpr int stepwise_levels = 2;

  const Context& context_;
  Goal goal_;
  BoxFits fits_;
  CutBox cut_;
  DimensionReduction reduction_;
  Brick cell_;
  int level_ = 0;
  bool is_halfway_ = false;     // whether the box has axes left to be split along at this level
  std::array<int, 2> spent_{};  // unresolved and folded boxes of all levels so far
  List<Directions> directions_;
  List<Failure> failed_;
  List<Task> smooth_parts_;  // between creases; each has a budget of its own
  Findings result_;
  List<ZonedBox> zoned_;
};

}  // namespace cutspline::detail::implicit
