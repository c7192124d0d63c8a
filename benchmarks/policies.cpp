// What `DefaultAssembly` is chosen by: each candidate's time over that of the default.
#include "timing.hpp"

namespace {

namespace cs = cutspline;

/// Graded elasticity around the paper's hole, from the domain to the finished matrix.
template <int Dim, int Degree>
void candidates(benchmark::State& state, cs::Index n) {
  timing::use_threads(1);
  const paper::Problem<Dim> problem{.is_graded = true};
  const cs::Domain<Dim> domain = problem.domain(Degree, n);
  const auto form = problem.form();
  const auto with = [&](auto policy) {
    return [&, policy] { return cs::assemble(domain, form, policy); };
  };
  const double chosen = timing::report(state, with(cs::DefaultAssembly<Dim, Degree>{}));
  const auto relate = [&](const char* name, auto policy) {
    state.counters[name] = timing::best_seconds(with(policy)) / chosen;
  };
  relate("row_gauss", cs::RowGaussAssembly{});
  relate("global", cs::RowGlobalAssembly{});
  relate("global_width_2", cs::RowGlobalAssembly{.box_width = 2});
  relate("global_width_6", cs::RowGlobalAssembly{.box_width = 6});
  relate("global_outer", cs::RowGlobalAssembly{.layout = cs::PointLayout::outer});
  relate("individual", cs::RowIndividualAssembly{});
}

template <int... Degrees>
bool add_candidates() {
  using cs::detail::text;
  (timing::add(text("policies/2d/", Degrees), candidates<2, Degrees>, 160), ...);
  (timing::add(text("policies/3d/", Degrees), candidates<3, Degrees>, Degrees < 6 ? 21 : 14), ...);
  timing::add("policies/tiny", candidates<2, 2>, 5);
  return true;
}

const bool policies_registered = add_candidates<1, 2, 3, 4, 6>();

}  // namespace
