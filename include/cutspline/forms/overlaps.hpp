#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <limits>
#include <utility>

#include "cutspline/domain/boundary_rule.hpp"
#include "cutspline/forms/nitsche.hpp"
#include "cutspline/forms/sliding_methods.hpp"

namespace cutspline::detail {

/// It refers to the point.
template <int Dim>
[[nodiscard]] PointBatch batch_at(const SurfacePoint<Dim>& point) {
  const double* x = point.position.data();
  const double* normal = point.normal.data();
  return {1, {x, x + 1, x + Dim - 1}, {normal, normal + 1, normal + Dim - 1}};
}

/// Beyond the rounding of two formulas for one value, which may be zero.
[[nodiscard]] inline bool are_different(double a, double b) {
  return std::abs(a - b) > 1e-6 * (std::abs(a) + std::abs(b)) + 1e-13;
}

/// Turns a form's Nitsche conditions into boundary terms. Those are consistent only if they count
/// once, and if nothing else acts along the held directions. So a condition leaves out what earlier
/// ones hold, and its terms take back any load that lies on it.
template <int Dim>
class ConditionWriter {
 public:
  ConditionWriter(const DomainData<Dim>& domain, FormData<Dim>& form)
      : domain_(domain), form_(form) {}

  [[gnu::noinline]] void run() {
    for (NitscheCondition<Dim>& condition : form_.conditions) choose(condition.boundary);
    for (BoundaryTerms<Dim>& terms : form_.boundaries) choose(terms.boundary);
    const List<BoundaryTerms<Dim>> others = form_.boundaries;
    for (const NitscheCondition<Dim>& condition : form_.conditions) {
      for (Region& region : divide(condition.boundary, &condition))
        add_condition(condition, region);
    }
    for (const BoundaryTerms<Dim>& terms : others) {
      // It vanishes for the solution, and may be there to stabilise.
      if (terms.is_penalty) continue;
      for (const Region& region : divide(terms.boundary, form_.conditions.end()))
        take_back(terms, region);
    }
    form_.conditions.clear();
  }

 private:
  /// A part of a boundary on which the same conditions hold throughout.
  struct Region {
    BoundaryData<Dim> boundary;
    Holders<Dim> holders = {};
  };

  void choose(Boundary<Dim>& boundary) const {
    if (data_of(boundary).chooser) boundary = Boundary<Dim>(chosen_on(domain_, data_of(boundary)));
  }

  /// It spares most pairs of many supports the making of a rule.
  [[nodiscard]] static bool may_overlap(const BoundaryData<Dim>& a, const BoundaryData<Dim>& b) {
    if (!is_same(a.face, b.face) || (a.name && b.name && *a.name != *b.name)) return false;
    return !a.choice || !b.choice || !are_apart(a.choice->reach, b.choice->reach);
  }

  /// Divides a boundary by the conditions before `end`.
  [[nodiscard, gnu::noinline]] List<Region> divide(const Boundary<Dim>& boundary,
                                                   const NitscheCondition<Dim>* end) const {
    const BoundaryData<Dim>& whole = data_of(boundary);
    List<Region> regions{{whole}};
    for (const NitscheCondition<Dim>* holder = form_.conditions.begin(); holder != end; ++holder) {
      const BoundaryData<Dim>& held = data_of(holder->boundary);
      if (!may_overlap(whole, held)) continue;
      const auto bound = share<const BoundaryData<Dim>>(held);
      for (std::size_t k = regions.size(); k-- > 0;) {
        Region inside = regions[k];
        inside.boundary.bounds.push_back({bound, true});
        if (!exists(inside.boundary)) continue;
        inside.holders.push_back(holder);
        regions[k].boundary.bounds.push_back({bound, false});
        if (exists(regions[k].boundary)) {
          regions.push_back(std::move(inside));
        } else {
          regions[k] = std::move(inside);
        }
      }
    }
    return regions;
  }

  /// In the box's coordinates. It stops counting at `enough`.
  [[nodiscard, gnu::noinline]] double area_of(const BoundaryData<Dim>& boundary,
                                              double enough) const {
    const BoundaryRule<Dim> rule(domain_, boundary);
    List<SurfacePoint<Dim>> points;
    double area = 0;
    for (const Index* cell = rule.cells().begin(); cell != rule.cells().end() && area <= enough;
         ++cell) {
      rule.points(*cell, points);
      for (const SurfacePoint<Dim>& point : points) area += point.weight;
    }
    return area;
  }

  /// False if it has no more area than rounding gives two borders that coincide.
  [[nodiscard]] bool exists(const BoundaryData<Dim>& boundary) const {
    const double rounding = 1e-12 * std::pow(volume(domain_.grid.box()), (Dim - 1.0) / Dim);
    return area_of(boundary, rounding) > rounding;
  }

  [[nodiscard]] static const SlidingMethods<Dim>* sliding_among(const Holders<Dim>& holders) {
    for (const NitscheCondition<Dim>* holder : holders) {
      if (holder->sliding) return holder->sliding.get();
    }
    return nullptr;
  }

  void add_condition(const NitscheCondition<Dim>& condition, Region& region) {
    NitscheCondition<Dim> own = condition;
    for (const NitscheCondition<Dim>* holder : region.holders)
      own.components &= ~holder->components;
    region.holders.push_back(&condition);
    if (region.holders.size() > 1) check_agreement(region);
    const SlidingMethods<Dim>* sliding = sliding_among(region.holders);
    if (sliding == nullptr && own.components == 0) return;
    add(sliding != nullptr ? sliding->terms(domain_, form_, region.holders)
                           : nitsche_terms(form_, own),
        region, &condition);
  }

  void take_back(const BoundaryTerms<Dim>& terms, const Region& region) {
    Holders<Dim> holders;
    std::uint32_t taken = 0;
    for (const NitscheCondition<Dim>* holder : region.holders) {
      holders.push_back(holder);
      const SlidingMethods<Dim>* sliding = sliding_among(holders);
      BoundaryTerms<Dim> part = terms;
      for (Integrand* own : {&part.matrix, &part.load}) {
        if (sliding != nullptr) {
          *own = sliding->held_part(domain_, *own, holders);
        } else {
          own->terms.erase_if(
              [&](const Term& term) { return !has_bit(holder->components & ~taken, term.test); });
        }
        *own *= -1;
      }
      taken |= holder->components;
      add(std::move(part), region, holder);
    }
  }

  [[gnu::noinline]] void add(BoundaryTerms<Dim>&& terms, const Region& region,
                             const NitscheCondition<Dim>* support) {
    terms.boundary = Boundary<Dim>(BoundaryData<Dim>(region.boundary));
    terms.support = static_cast<int>(support - form_.conditions.begin());
    form_.boundaries.push_back(std::move(terms));
  }

  /// Among holders of which none slides.
  [[nodiscard]] Conflict conflict_at(const PointBatch& at, const Holders<Dim>& holders) const {
    const NitscheCondition<Dim>& last = *holders.back();
    std::array<double, max_components> own{};
    std::array<double, max_components> other{};
    last.value.evaluate("the boundary value", at, own.data());
    for (const NitscheCondition<Dim>* holder : holders) {
      holder->value.evaluate("the boundary value", at, other.data());
      for (int c = 0; c < form_.components; ++c) {
        if (has_bit(holder->components & last.components, c) && are_different(other[c], own[c]))
          return {{other[c], own[c]}};
      }
    }
    return {};
  }

  /// Conditions that only share the room which each was given may disagree. The first holds there.
  [[gnu::noinline]] void check_agreement(const Region& region) const {
    const Holders<Dim>& holders = region.holders;
    const SlidingMethods<Dim>* sliding = sliding_among(holders);
    const auto with_sliding = sliding != nullptr ? sliding->conflicts(domain_, holders)
                                                 : Callback<Conflict(const PointBatch&)>();
    const BoundaryRule<Dim> rule(domain_, region.boundary);
    List<SurfacePoint<Dim>> points;
    for (const Index cell : rule.cells()) {
      rule.points(cell, points);
      for (SurfacePoint<Dim> point : points) {
        if (domain_.is_mapped())
          push_forward(metric_at(domain_.map, point.position), point.normal, point.weight);
        const Conflict conflict =
            with_sliding ? with_sliding(batch_at(point)) : conflict_at(batch_at(point), holders);
        if (!conflict) continue;
        const double wide = 200 * area_of(region.boundary, std::numeric_limits<double>::infinity());
        for (const NitscheCondition<Dim>* holder : holders) {
          if (area_of(data_of(holder->boundary), wide) > wide) continue;
          fail("two conditions overlap at ", tuple_text(point.position),
               " and prescribe different values there, ", (*conflict)[0], " and ", (*conflict)[1],
               ": narrow one of them");
        }
        return;
      }
    }
  }

  const DomainData<Dim>& domain_;
  FormData<Dim>& form_;
};

template <int Dim>
void spell_out_conditions(const DomainData<Dim>& domain, FormData<Dim>& form) {
  ConditionWriter<Dim>(domain, form).run();
}

}  // namespace cutspline::detail
