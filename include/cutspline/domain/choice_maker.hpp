#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "cutspline/core/key_table.hpp"
#include "cutspline/core/parallel.hpp"
#include "cutspline/domain/criterion_choice.hpp"

namespace cutspline::detail {

/// Works out what a criterion takes of a boundary: first a rough survey of every cell, which may be
/// revised, and then exact rules where a border is left.
template <int Dim>
class ChoiceMaker {
 public:
  using Share = typename CriterionChoice<Dim>::Share;
  using Facing = selection::Facing;

  /// `patience` multiplies the number of a filter's samples.
  ChoiceMaker(const DomainData<Dim>& domain, const BoundaryData<Dim>& boundary,
              const selection::Criterion& criterion, double patience = 1)
      : choice(share<CriterionChoice<Dim>>(domain, criterion)),
        domain_(domain),
        whole_{boundary.name, boundary.face},
        cells_(cells_of(domain, whole_)),
        shares_(cells_.size()),
        patience_(patience) {
    const List<Index> all = indices_in({0, std::ssize(cells_)});
    survey(all, spacing_for(all));
  }

  void for_each_share(CallbackView<void(Index, Share&)> visit) {
    for (std::size_t i = 0; i < cells_.size(); ++i) visit(cells_[i], shares_[i]);
  }

  /// Visits those of all surfaces in a cell and its neighbours.
  void for_each_facing_near(Index cell, CallbackView<void(const Facing&)> visit) {
    for_each_neighbour(cell, [&](Index i) {
      for (const Facing& facing : shares_[i].facings) visit(facing);
    });
    for (const Facing& facing : facings_elsewhere(cell)) visit(facing);
  }

  /// Surveys again the cells that have got a criterion of their own.
  void revise() {
    List<Index> places;
    for (Index i = 0; i < std::ssize(shares_); ++i) {
      if (shares_[i].without_room) places.push_back(i);
    }
    survey(places, blind_spacing_);
  }

  /// A small patch of a filter may reach into the next sheet between the samples. False if no
  /// closer look was needed.
  bool look_closer() {
    List<Index> near;
    for (std::size_t i = 0; i < cells_.size(); ++i) {
      if (shares_[i].is_cut()) for_each_neighbour(cells_[i], [&](Index k) { near.push_back(k); });
    }
    std::ranges::sort(near);
    near.truncate(std::unique(near.begin(), near.end()) - near.begin());
    const double spacing = spacing_for(near);
    if (near.empty() || !(spacing < blind_spacing_ / 2)) return false;
    survey(near, spacing);
    return true;
  }

  /// Completes `choice`.
  void finish() {
    choice->reach = polyhedron::empty_box();
    for (std::size_t i = 0; i < cells_.size(); ++i) {
      Share& own = shares_[i];
      const auto dropped = std::ranges::count_if(own.facings, &Facing::is_dropped);
      if (dropped == std::ssize(own.facings)) continue;
      own.is_whole = own.is_whole && dropped == 0;
      const Brick reach = selection::reach_of(own.facings, to_brick(domain_.grid.cell(cells_[i])));
      for (const Triple& end : {reach.lower, reach.upper}) polyhedron::include(choice->reach, end);
      choice->cells.push_back(cells_[i]);
      choice->shares.push_back(std::move(own));
    }
    List<double> errors(choice->cells.size());
    parallel_for(std::ssize(errors), [&](Index i) {
      const Index cell = choice->cells[i];
      Share& own = choice->shares[i];
      if (!own.is_cut()) return;
      if (!own.has_sheets) {
        for (const Facing& facing : own.facings)
          errors[i] += facing.is_at_border ? facing.area / 2 : 0;
        return;
      }
      errors[i] = choice->make_rule(domain_, whole_, cell, own);
    });
    for (std::size_t i = 0; i < errors.size(); ++i)
      record(choice->accuracy, domain_.grid.cell(choice->cells[i]), {0, errors[i]});
  }

  Shared<CriterionChoice<Dim>> choice;

 private:
  /// Spreads a fixed number of samples over some cells.
  [[nodiscard]] double spacing_for(const List<Index>& places) const {
    double area = 0;
    for (const Index i : places)
      area += std::pow(volume(domain_.grid.cell(cells_[i])), (Dim - 1.0) / Dim);
    // The box's faces have the samples of a sixth each.
    const double samples = (Dim == 2 ? 4e4 : 4e5) * patience_ / (whole_.face ? 2 * Dim : 1);
    return Dim == 2 ? area / samples : std::sqrt(area / samples);
  }

  /// Adds what the criterion takes of one kind of surface in a cell.
  void survey_cell(Index cell, const BoundaryData<Dim>& surface, Share& own) const {
    const auto keeps = [&](const SurfaceSample& sample) {
      return has_name(domain_, surface, sample.piece) && choice->criterion_of(own).holds(sample);
    };
    const List<selection::Sampling> samplings{choice->sampling(domain_, cell, own)};
    if (samplings[0].formula.never()) return;
    selection::RoughRule rule(samplings, keeps);
    own.has_sheets = visit_sheets(domain_, cell, surface.face, rule);
    if (own.has_sheets) {
      for (std::size_t k = 0; k < rule.samples.size(); ++k)
        add_to_facings(rule.samples[k], rule.is_at_border[k] || rule.has_split, own.facings);
      own.is_whole = !rule.leaves_some;
      return;
    }
    // Only the points can be picked. That misses a border, which shows in some that are left.
    List<SurfacePoint<Dim>> points;
    whole_rule(domain_, cell, surface.face, points);
    for (const SurfacePoint<Dim>& point : points) {
      if (keeps(sample_of(point))) add_to_facings(sample_of(point), false, own.facings);
    }
    for (const SurfacePoint<Dim>& point : points) {
      for (Facing& facing : own.facings) {
        if (facing.takes(sample_of(point)) && !keeps(sample_of(point))) facing.is_at_border = true;
      }
    }
  }

  void survey(const List<Index>& places, double blind_spacing) {
    blind_spacing_ = blind_spacing;
    parallel_for(std::ssize(places), [&](Index k) {
      Share& own = shares_[places[k]];
      own = {.blind_spacing = blind_spacing, .without_room = own.without_room};
      survey_cell(cells_[places[k]], whole_, own);
    });
  }

  /// The face that a sliver belongs to may lie on the box, or have another name. This gives what
  /// the criterion takes of all surfaces in a cell and its neighbours, where that is more.
  [[nodiscard]] List<Facing> facings_elsewhere(Index cell) {
    const Topology& topology = domain_.topology;
    List<Facing> found;
    for_each_index(around(cell), [&](const Index3& index) {
      const Index other = topology.flat_cell(index);
      if (!topology.has_material(other)) return;
      const List<Facing>& facings =
          elsewhere_.at(key_of(other).data(), [&] { return survey_elsewhere(other); });
      found.append(facings.begin(), facings.end());
    });
    return found;
  }

  [[nodiscard]] List<Facing> survey_elsewhere(Index cell) const {
    Share all{.blind_spacing = to_brick(domain_.grid.box()).radius()};
    if (!domain_.cut_grid->has_sheets()) return {};
    for (const std::optional<Face>& face : surfaces_in(domain_, cell)) {
      if (whole_.name || !is_same(whole_.face, face)) survey_cell(cell, {{}, face}, all);
    }
    return std::move(all.facings);
  }

  [[nodiscard]] IndexBox<3> around(Index cell) const {
    const Topology& topology = domain_.topology;
    return intersect(box_around(topology.cell_at(cell), 1), whole_box(topology.cell_counts));
  }

  /// Calls visit(place among the cells) for a cell and those next to it.
  void for_each_neighbour(Index cell, CallbackView<void(Index)> visit) const {
    for_each_index(around(cell), [&](const Index3& index) {
      const Index other = domain_.topology.flat_cell(index);
      const Index* found = std::lower_bound(cells_.begin(), cells_.end(), other);
      if (found != cells_.end() && *found == other) visit(found - cells_.begin());
    });
  }

  const DomainData<Dim>& domain_;
  BoundaryData<Dim> whole_;
  List<Index> cells_;
  List<Share> shares_;
  double patience_;
  double blind_spacing_ = 0;
  Cache<List<Facing>> elsewhere_{1};  // by cell
};

}  // namespace cutspline::detail
