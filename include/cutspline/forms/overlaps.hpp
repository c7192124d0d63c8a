#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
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

template <int Dim>
[[noreturn, gnu::cold]] void fail_as_conflicting(const Point<Dim>& x, double first, double second) {
  fail("two conditions overlap at ", tuple_text(x), " and prescribe different values there, ",
       first, " and ", second, ": narrow one of them");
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
    List<SurfacePoint<Dim>> witnesses = {};  // some of its points, if it has holders
  };

  void choose(Boundary<Dim>& boundary) const {
    if (data_of(boundary).chooser) boundary = Boundary<Dim>(chosen_on(domain_, data_of(boundary)));
  }

  /// Divides a boundary by the conditions before `end`.
  [[nodiscard, gnu::noinline]] List<Region> divide(const Boundary<Dim>& boundary,
                                                   const NitscheCondition<Dim>* end) const {
    const BoundaryData<Dim>& whole = data_of(boundary);
    List<Region> regions{{whole}};
    for (const NitscheCondition<Dim>* holder = form_.conditions.begin(); holder != end; ++holder) {
      const BoundaryData<Dim>& held = data_of(holder->boundary);
      if (!is_same(whole.face, held.face) || (whole.name && held.name && *whole.name != *held.name))
        continue;
      const auto bound = share<const BoundaryData<Dim>>(held);
      for (std::size_t k = regions.size(); k-- > 0;) {
        Region inside = regions[k];
        inside.boundary.bounds.push_back({bound, true});
        if (!find_witnesses(inside)) continue;
        inside.holders.push_back(holder);
        regions[k].boundary.bounds.push_back({bound, false});
        if (find_witnesses(regions[k])) {
          regions.push_back(std::move(inside));
        } else {
          regions[k] = std::move(inside);
        }
      }
    }
    return regions;
  }

  /// False if the region has no more area than rounding gives two borders that coincide.
  [[gnu::noinline]] bool find_witnesses(Region& region) const {
    const BoundaryRule<Dim> rule(domain_, region.boundary);
    for (const Index cell : rule.cells()) {
      rule.points(cell, region.witnesses);
      double area = 0;
      for (const SurfacePoint<Dim>& point : region.witnesses) area += point.weight;
      if (area > 1e-10 * std::pow(volume(domain_.grid.cell(cell)), (Dim - 1.0) / Dim)) return true;
    }
    return false;
  }

  [[nodiscard]] static const SlidingMethods<Dim>* sliding_among(const Holders<Dim>& holders) {
    for (const NitscheCondition<Dim>* holder : holders) {
      if (holder->sliding) return holder->sliding.get();
    }
    return nullptr;
  }

  void add_condition(const NitscheCondition<Dim>& condition, Region& region) {
    NitscheCondition<Dim> own = condition;
    for (const NitscheCondition<Dim>* holder : region.holders) {
      if (condition.sliding || holder->sliding) continue;
      check_agreement(*holder, condition, region.witnesses);
      own.components &= ~holder->components;
    }
    if (own.components == 0) return;
    region.holders.push_back(&condition);
    const SlidingMethods<Dim>* sliding = sliding_among(region.holders);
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

  [[gnu::noinline]] void check_agreement(const NitscheCondition<Dim>& first,
                                         const NitscheCondition<Dim>& second,
                                         const List<SurfacePoint<Dim>>& points) const {
    List<double> a(form_.components);
    List<double> b(form_.components);
    for (SurfacePoint<Dim> point : points) {
      if (domain_.is_mapped())
        push_forward(metric_at(domain_.map, point.position), point.normal, point.weight);
      first.value.evaluate("the boundary value", batch_at(point), a.data());
      second.value.evaluate("the boundary value", batch_at(point), b.data());
      for (int c = 0; c < form_.components; ++c) {
        if (has_bit(first.components & second.components, c) && are_different(a[c], b[c]))
          fail_as_conflicting(point.position, a[c], b[c]);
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
