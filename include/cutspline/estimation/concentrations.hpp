#pragma once

// A load or a support that is far narrower than its cell strains the material around it on a scale
// that no spline of that cell has, whatever its degree. So the enriched space misses that energy.
// It is taken from the half space's solution, with the force and the size of the narrow patch.

#include <algorithm>
#include <cmath>
#include <functional>
#include <map>
#include <utility>

#include "cutspline/estimation/footprints.hpp"
#include "cutspline/estimation/sites.hpp"

namespace cutspline::detail {

/// Finds the concentrations of a form's boundary terms. Each component of the loads is judged on
/// its own, and so is each of the reactions.
template <int Dim>
class ConcentrationFinder {
 public:
  explicit ConcentrationFinder(const SolvedForm<Dim>& solved)
      : solved_(solved), u_(solved.u), forest_(solved.forest), kinds_(2 * u_.components) {
    for (const ForestLevel& level : forest_.levels)
      means_.emplace_back(level.cells.size() * kinds_);
    for (const Site<Dim>& site : solved.sites) sites_.push_back({site});
    parallel_for(std::ssize(sites_), [&](Index k) { measure(sites_[k]); });
    for (const MeasuredSite& site : sites_)
      add_multiple(&means_[site.level][site.cell * kinds_], 1, site.means.data(), kinds_);
    for (int l = forest_.depth() - 1; l > 0; --l) add_to_parents(l);
  }

  [[nodiscard]] List<Concentration<Dim>> find() const {
    std::map<std::pair<int, Index3>, List<const MeasuredSite*>> by_block;
    for (const MeasuredSite& site : sites_) by_block[{site.level, block_of(site)}].push_back(&site);
    List<const List<const MeasuredSite*>*> blocks;
    for (const auto& [key, sites] : by_block) blocks.push_back(&sites);
    List<List<Concentration<Dim>>> found(blocks.size());
    parallel_for(std::ssize(blocks), [&](Index k) { found[k] = find_in(*blocks[k]); });
    List<Concentration<Dim>> all;
    for (const auto& some : found) {
      for (const Concentration<Dim>& each : some) all.push_back(each);
    }
    return all;
  }

 private:
  /// An edge of the part yields about three times as much as a half space.
  static constexpr double edge_factor = 3;

  struct MeasuredSite : Site<Dim> {
    Values means = {};  // by kind: the intensity if it were spread over the cell's section
    Values peaks = {};
  };

  [[nodiscard]] int first_kind(const Site<Dim>& site) const {
    return site.is_load() ? 0 : u_.components;
  }

  /// As [point][component]. The traction of a weak support is right only in the mean, so its
  /// intensity is just how far it holds a component.
  [[nodiscard]] Values intensities(const Site<Dim>& site, const SitePoints<Dim>& points) const {
    Values result = site.is_load() ? tractions_at(points.rule, *site.terms, u_) : Values();
    for (double& each : result) each = std::abs(each);
    if (site.is_load()) return result;
    std::uint32_t held = 0;
    bool slides = false;
    for (const Term& term : site.terms->matrix.terms) {
      if (term.test_derivative > 0 || term.trial_derivative > 0) continue;
      held |= 1U << term.test;
      slides = slides || (term.test != term.trial && u_.components == Dim);
    }
    for (const SurfacePoint<Dim>& point : points.rule.points) {
      for (int c = 0; c < u_.components; ++c)
        result.push_back(slides ? point.normal[c] * point.normal[c] : has_bit(held, c) ? 1 : 0);
    }
    return result;
  }

  void measure(MeasuredSite& site) const {
    const SitePoints<Dim> points(site);
    const Values own = intensities(site, points);
    const Box<Dim> box = site.patch->grid.cell(site.patch->topology.pieces.cell_of(site.piece));
    site.means.resize(kinds_);
    site.peaks.resize(kinds_);
    for (const double* intensity = own.data(); const SurfacePoint<Dim>& point : points.in_box()) {
      const double section = volume(box) / point.normal.cwiseAbs().dot(box.upper - box.lower);
      for (int kind = first_kind(site); kind < first_kind(site) + u_.components; ++kind) {
        site.means[kind] += *intensity * point.weight / section;
        site.peaks[kind] = std::max(site.peaks[kind], *intensity++);
      }
    }
  }

  void add_to_parents(int l) {
    const ForestLevel& level = forest_.levels[l];
    for (Index cell = 0; cell < std::ssize(level.cells); ++cell) {
      const int parent = forest_.levels[l - 1].find(parent_of(level.cells[cell].index));
      add_multiple(&means_[l - 1][parent * kinds_], 2.0 / (1 << Dim), &means_[l][cell * kinds_],
                   kinds_);
    }
  }

  /// By kind, the highest intensity that the splines around a cell follow. Neighbours count, since
  /// the rim of a wide patch is not narrow. Nor is a patch that is as narrow as the wall under it.
  [[nodiscard]] Values backgrounds(int own_level, const Index3& own) const {
    Values result(kinds_);
    double fullest = 0;
    for_each_index(box_around(own, 1), [&](Index3 index) {
      int l = own_level;
      for (; l > 0 && forest_.levels[l].find(index) < 0; --l) index = parent_of(index);
      const int number = forest_.levels[l].find(index);
      if (number < 0) return;
      const ForestLevel::Cell& cell = forest_.levels[l].cells[number];
      if (l < own_level && cell.is_refined) return;
      for (int k = 0; k < cell.piece_count; ++k)
        fullest = std::max(fullest, forest_.fraction(l, cell.first_piece + k));
      for (int kind = 0; kind < kinds_; ++kind)
        result[kind] = std::max(result[kind], means_[l][number * kinds_ + kind]);
    });
    for (double& each : result) each /= resolved_share * fullest;
    return result;
  }

  /// Thin cells side by side miss a patch together, so they are judged in cubes of their length.
  [[nodiscard]] Index3 block_of(const Site<Dim>& site) const {
    const Brick box = forest_.box(site.level, forest_.levels[site.level].cells[site.cell].index);
    const double side = std::ldexp(longest_side_, -site.level);
    const Triple place = (box.centre() - to_triple(forest_.base().grid.box().lower)) / side;
    return {static_cast<Index>(place[0]), static_cast<Index>(place[1]),
            static_cast<Index>(place[2])};
  }

  /// The sites are of one level.
  [[nodiscard]] List<Concentration<Dim>> find_in(const List<const MeasuredSite*>& sites) const {
    const int l = sites[0]->level;
    const ForestLevel& level = forest_.levels[l];
    List<List<TractionSample>> samples(kinds_);
    double stretch = 1;
    for (const MeasuredSite* site : sites) {
      const Values background = backgrounds(l, level.cells[site->cell].index);
      if (!std::ranges::equal(site->peaks, background, std::less_equal()))
        stretch = add_samples(*site, background, samples);
    }
    List<Footprint> footprints;
    for (List<TractionSample>& some : samples)
      add_footprints<Dim>({some.data(), some.size()}, footprints);
    List<Concentration<Dim>> found;
    for (const Footprint& each : footprints) {
      const double modulus = solved_.modulus_at(each.centre, stretch);
      const double energy = edge_factor * each.hidden_energy<Dim>() / modulus;
      if (!(energy > 0 && modulus > 0)) continue;
      std::map<int, double> forces;
      double total = 0;
      for (const TractionSample& sample : each.samples) {
        forces[sample.cell] += std::abs(sample.force);
        total += std::abs(sample.force);
      }
      found.push_back(
          {each.centre, each.extents, Dim == 3 ? each.length : each.width, each.width, {}});
      for (const auto& [cell, force] : forces)
        found.back().energies.push_back(
            {level_cell<Dim>(l, level.cells[cell].index), energy * force / total});
    }
    return found;
  }

  /// Appends those above the background, by kind. Returns how a map stretches the area there.
  double add_samples(const Site<Dim>& site, const Values& background,
                     List<List<TractionSample>>& samples) const {
    const SitePoints<Dim> points(site);
    const Values own = intensities(site, points);
    const Values tractions = site.is_load() ? own : tractions_at(points.rule, *site.terms, u_);
    // A load's terms that belong to a support take back what lies on it.
    const double sign = site.is_load() && site.terms->support >= 0 ? -1 : 1;
    for (Index at = 0; at < std::ssize(own); ++at) {
      const Index i = at / u_.components;
      const Index kind = first_kind(site) + at % u_.components;
      const SurfacePoint<Dim>& point = points.in_box()[i];
      if (own[at] > background[kind] && point.weight > 0) {
        samples[kind].push_back({to_triple(point.position), point.weight, own[at],
                                 sign * tractions[at] * points.rule.points[i].weight,
                                 own[at] / background[kind], site.cell});
      }
    }
    return points.rule.points[0].weight / points.in_box()[0].weight;
  }

  const SolvedForm<Dim>& solved_;
  const SplineData<Dim>& u_;
  const Forest<Dim>& forest_;
  int kinds_;
  double longest_side_ = cell_side_range(forest_.base().space).second;  // of an unrefined cell
  List<MeasuredSite> sites_;
  List<Values> means_;  // by level, and [cell][kind]
};

}  // namespace cutspline::detail
