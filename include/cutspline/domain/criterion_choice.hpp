#pragma once

#include <algorithm>
#include <mutex>
#include <utility>

#include "cutspline/core/key_table.hpp"
#include "cutspline/domain/boundary_rule.hpp"
#include "cutspline/geometry/selection/cut_rule.hpp"
#include "cutspline/geometry/selection/facings.hpp"

namespace cutspline::detail {

template <int Dim>
[[nodiscard]] SurfaceSample sample_of(const SurfacePoint<Dim>& point) {
  return {to_triple(point.position), point.weight, to_triple(point.normal), point.piece};
}

template <int Dim>
[[nodiscard]] SurfacePoint<Dim> point_of(const SurfaceSample& sample) {
  return {to_point<Dim>(sample.position), sample.weight, to_point<Dim>(sample.normal),
          sample.piece};
}

/// The faces of the box on which a cell may have material, and no face if it may hold some of the
/// immersed boundary.
template <int Dim>
[[nodiscard]] List<std::optional<Face>> surfaces_in(const DomainData<Dim>& domain, Index cell) {
  const Topology& topology = domain.topology;
  List<std::optional<Face>> surfaces;
  if (topology.has_boundary(cell)) surfaces.emplace_back();
  for (int number = 0; number < 2 * Dim && topology.has_material(cell); ++number) {
    const Face face = polyhedron::face_number(number);
    if (contains(layer_at(topology, topology.cell_counts, face), topology.cell_at(cell)))
      surfaces.emplace_back(face);
  }
  return surfaces;
}

/// Shows a cell's part of the immersed boundary, or of a face of the box. False if the geometry
/// cannot show all of it.
template <int Dim>
bool visit_sheets(const DomainData<Dim>& domain, Index cell, const std::optional<Face>& face,
                  SheetVisitor& visitor) {
  if (!face || domain.topology.is_cut(cell))
    return domain.cut_cell(cell).visit_sheets(face ? &*face : nullptr, visitor);
  const Brick box = to_brick(domain.grid.cell(cell));
  const Triple normal = to_triple(outward_normal<Dim>(*face));
  const polyhedron::Quad quad = polyhedron::prism_of(box).side(*face);
  // In 2D the box has no depth, and opposite corners of its side are the side's ends.
  visitor.visit_flat(Dim == 3 ? selection::Polygon(quad) : selection::Chord{quad[0], quad[2]},
                     normal);
  return true;
}

/// What a criterion takes of one boundary.
template <int Dim>
class CriterionChoice final : public BoundaryChoice<Dim> {
 public:
  /// What it takes of one cell.
  struct Share {
    List<selection::Facing> facings = {};
    bool is_whole = false;
    bool has_sheets = true;
    double blind_spacing = 0;
    Shared<const selection::Criterion> without_room = {};  // if that differs here
    List<SurfacePoint<Dim>> cut_rule = {};                 // or none

    [[nodiscard]] bool is_cut() const {
      return std::ranges::any_of(
          facings, [](const auto& facing) { return facing.is_at_border && !facing.is_dropped; });
    }
  };

  CriterionChoice(const DomainData<Dim>& domain, selection::Criterion its_criterion)
      : criterion(std::move(its_criterion)),
        tolerance_(std::max(domain.tolerance, 1e-11)),
        orders_(2 * domain.topology.highest_degree(), tolerance_) {
    this->cut_grid = domain.cut_grid;
  }

  [[nodiscard]] bool holds(Index cell, const SurfacePoint<Dim>& point) const override {
    const Share* own = share_of(cell);
    if (own == nullptr || own->is_whole) return own != nullptr;
    const SurfaceSample sample = sample_of(point);
    return !selection::is_dropped(sample, own->facings) && criterion_of(*own).holds(sample);
  }

  [[nodiscard]] const List<SurfacePoint<Dim>>* cut_rule(Index cell) const override {
    const Share* own = share_of(cell);
    return own == nullptr || own->cut_rule.empty() ? nullptr : &own->cut_rule;
  }

  void cut_with_bounds(const DomainData<Dim>& domain, const BoundaryData<Dim>& boundary, Index cell,
                       List<SurfacePoint<Dim>>& points) const override {
    List<selection::Sampling> samplings;
    add_sampling(domain, boundary, cell, samplings);
    for (const auto& bound : boundary.bounds) add_sampling(domain, *bound.other, cell, samplings);
    const auto keeps = [&](const SurfaceSample& sample) {
      return is_on(domain, boundary, cell, point_of<Dim>(sample));
    };
    const auto* own = static_cast<const CriterionChoice*>(boundary.choice.get());
    cut(domain, boundary.face, cell, std::move(samplings), keeps,
        own != nullptr ? own->data_in(domain, cell) : nullptr, points);
  }

  /// A cell inherits the survey of the unrefined one that holds it, and gets a rule of its own.
  [[nodiscard]] Shared<const BoundaryChoice<Dim>> on_patch(
      const DomainData<Dim>& patch, const BoundaryData<Dim>& boundary) const override {
    const auto result = share<CriterionChoice>(patch, criterion);
    result->data_ = data_;
    const Topology& coarse = patch.patch->base->topology;
    const std::lock_guard lock(mutex_);
    List<const Share*> parents;
    List<std::optional<Share>*> known;
    for (const Index cell : cells_of(patch, {boundary.name, boundary.face})) {
      const Index3 index = patch.topology.cell_at(cell);
      const auto [x, y, z] = patch.base_cells(box_around(index));
      const Share* parent = share_of(coarse.flat_cell({x.begin, y.begin, z.begin}));
      if (parent == nullptr) continue;
      const auto [level, at] = patch.level_cell(cell);
      result->cells.push_back(cell);
      parents.push_back(parent);
      known.push_back(&finer_.at(key_of(level, at[0], at[1], at[Dim - 1]).data(),
                                 [] { return std::optional<Share>(); }));
    }
    result->shares.resize(known.size());
    parallel_for(std::ssize(known), [&](Index i) {
      const Share& parent = *parents[i];
      Share& own = result->shares[i] = known[i]->value_or(parent);
      if (*known[i] || patch.patch->level == 0 || !parent.has_sheets) return;
      if (!parent.is_cut() && parent.cut_rule.empty()) return;
      result->make_rule(patch, boundary, result->cells[i], own);
      *known[i] = own;
    });
    return result;
  }

  /// The same choice with rules that follow some data.
  [[nodiscard]] Shared<const BoundaryChoice<Dim>> following(
      Shared<const selection::SurfaceData> data, const DomainData<Dim>& domain,
      const BoundaryData<Dim>& boundary) const {
    const auto result = share<CriterionChoice>(domain, criterion);
    static_cast<BoundaryChoice<Dim>&>(*result) = *this;
    result->shares = shares;
    result->data_ = std::move(data);
    List<double> errors(shares.size());
    parallel_for(std::ssize(shares), [&](Index i) {
      Share& own = result->shares[i];
      if (result->data_in(domain, this->cells[i]) == nullptr) return;
      if (own.has_sheets) errors[i] = result->make_rule(domain, boundary, this->cells[i], own);
      for (const selection::Facing& facing : own.facings)
        errors[i] += own.has_sheets ? 0 : facing.area;
    });
    for (std::size_t i = 0; i < errors.size(); ++i)
      record(result->accuracy, domain.grid.cell(this->cells[i]), {0, errors[i]});
    return result;
  }

  /// Gives a cell's share the rule that it needs, if any. Returns the error in the area.
  double make_rule(const DomainData<Dim>& domain, const BoundaryData<Dim>& boundary, Index cell,
                   Share& own) const {
    own.cut_rule = {};
    const selection::SurfaceData* data = data_in(domain, cell);
    List<selection::Sampling> samplings;
    if (own.is_cut()) samplings.push_back(sampling(domain, cell, own));
    if (samplings.empty() && data == nullptr) return 0;
    const auto keeps = [&](const SurfaceSample& sample) {
      return has_name(domain, boundary, sample.piece) && holds(cell, point_of<Dim>(sample));
    };
    return cut(domain, boundary.face, cell, std::move(samplings), keeps, data, own.cut_rule);
  }

  /// Appends how to find a boundary's border in a cell, if it crosses the surface there.
  static void add_sampling(const DomainData<Dim>& domain, const BoundaryData<Dim>& boundary,
                           Index cell, List<selection::Sampling>& samplings) {
    const auto* choice = static_cast<const CriterionChoice*>(boundary.choice.get());
    const Share* own = choice != nullptr ? choice->share_of(cell) : nullptr;
    if (own != nullptr && own->is_cut()) samplings.push_back(choice->sampling(domain, cell, *own));
  }

  [[nodiscard]] selection::Sampling sampling(const DomainData<Dim>& domain, Index cell,
                                             const Share& own) const {
    selection::Sampling result = sampling_of(criterion, domain, cell);
    result.criterion = &criterion_of(own);
    result.blind_spacing = own.blind_spacing;
    return result;
  }

  [[nodiscard]] const selection::Criterion& criterion_of(const Share& own) const {
    return own.without_room ? *own.without_room : criterion;
  }

  [[nodiscard]] const Share* share_of(Index cell) const {
    const Index* found = std::lower_bound(this->cells.begin(), this->cells.end(), cell);
    if (found == this->cells.end() || *found != cell) return nullptr;
    return &shares[found - this->cells.begin()];
  }

  selection::Criterion criterion;
  List<Share> shares;  // in the order of the cells

 private:
  [[nodiscard]] static selection::Sampling sampling_of(const selection::Criterion& sought,
                                                       const DomainData<Dim>& domain, Index cell) {
    const Brick box = to_brick(domain.grid.cell(cell));
    const Brick whole = to_brick((domain.patch ? *domain.patch->base : domain).grid.box());
    selection::Sampling result{&sought, sought.within(box),
                               std::min(max_entry(box.upper - box.lower) / 8, whole.radius() / 100),
                               0};
    for (const implicit::Formula::Term& term : result.formula.terms()) {
      if (!term.is_leaf() || !sought.tests[term.value].bounds) continue;
      result.may_hide = result.may_hide || sought.tests[term.value].bounds(box).hidden > 0;
    }
    return result;
  }

  /// Null where the usual rule will do for the data.
  [[nodiscard]] const selection::SurfaceData* data_in(const DomainData<Dim>& domain,
                                                      Index cell) const {
    return data_ && !data_->is_mild_in(to_brick(domain.grid.cell(cell))) ? data_.get() : nullptr;
  }

  /// Returns the error in the area.
  double cut(const DomainData<Dim>& domain, const std::optional<Face>& face, Index cell,
             List<selection::Sampling> samplings, selection::Keeps keeps,
             const selection::SurfaceData* data, List<SurfacePoint<Dim>>& points) const {
    for (std::size_t k = 0; data != nullptr && k < data->breaks.size(); ++k) {
      selection::Sampling own = sampling_of(data->breaks[k], domain, cell);
      if (!own.formula.always() && !own.formula.never()) samplings.push_back(std::move(own));
    }
    selection::CutRule rule(samplings, keeps, orders_, tolerance_, to_brick(domain.grid.cell(cell)),
                            data);
    visit_sheets(domain, cell, face, rule);
    double area = 0;
    for (const SurfaceSample& sample : rule.samples) {
      points.push_inline(point_of<Dim>(sample));
      area += sample.weight;
    }
    if (std::isnan(rule.error())) return area;
    return rule.error() > std::max(100 * tolerance_, 1e-6) * area ? rule.error() : 0;
  }

  Shared<const selection::SurfaceData> data_;
  double tolerance_;
  implicit::GaussOrders orders_;
  mutable std::mutex mutex_;
  mutable Cache<std::optional<Share>> finer_{4};  // by level and cell: the shares with a rule
};

}  // namespace cutspline::detail
