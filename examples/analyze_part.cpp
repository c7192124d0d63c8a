// From a CAD file to displacements and stresses, with no meshing. See docs/analyze-part.md.

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <cutspline/cutspline.hpp>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "part/case_solver.hpp"
#include "part/idle_loads.hpp"
#include "part/specks.hpp"
#include "support/driver.hpp"
#include "support/files.hpp"

namespace {

namespace cs = cutspline;
using part::text;
using Timed = part::Report::Timed;

/// Far below the error of any grid that fits in memory, and a third cheaper than the default. With
/// an accuracy, it stays far below that.
double quadrature_tolerance(double accuracy) {
  return accuracy > 0 ? std::clamp(1e-4 * accuracy, 1e-12, 1e-6) : 1e-8;
}

/// Names the case in any error.
void in_case(const std::string& name, const std::function<void()>& work) {
  try {
    work();
  } catch (const cs::InvalidArgument& error) {
    part::fail(part::prefix(name), error.what());
  }
}

class Analysis {
 public:
  explicit Analysis(const part::Settings& settings)
      : settings_(settings), material_{.young = settings.young, .poisson = settings.poisson} {
    static_cast<void>(cs::elasticity<3>(material_));  // refuses a bad material before any work
    for (const part::Loading& loading : settings.loadings())
      in_case(loading.name, [&] { cases_.emplace_back(loading, settings); });
    check_files();
  }

  /// Returns the exit status.
  int run() {
    const driver::Alarm alarm(settings_.time_limit,
                              [this](driver::Alarm::Cause cause) { report_.stop(cause); });
    const part::Body body = read();
    part::Selections selections = immerse(body, first_space(body));
    if (settings_.drop_specks) drop_specks(selections);
    const cs::Domain<3>& domain = selections.domain;
    report_.json["copies"] = domain.copy_count();
    // The plan makes the rules that it needs, unless it may have to refuse the grid first.
    const bool is_small = domain.function_count() < 20'000;
    if (is_small) integrate(domain);
    estimate_memory(domain);
    if (!is_small) integrate(domain);
    set_up(selections);
    for (std::size_t k = 0; k < cases_.size(); ++k) {
      std::string obstacle;
      const std::string failure =
          driver::failure_of([&] { obstacle = solve(body, selections, k); });
      if (!failure.empty()) solver_.forget();
      report_.close_case(failure, obstacle);
    }
    return report_.print();
  }

 private:
  void check_files() const {
    driver::Files files;
    files.read(settings_.stl, "the part");
    files.read(settings_.config, "the config file");
    for (const part::LoadCase& loads : cases_) {
      for (const part::Term& term : loads.terms)
        files.read(term.place.file, "the patch of " + term.label);
    }
    for (const part::LoadCase& loads : cases_) {
      if (!loads.vtu.empty())
        files.write(loads.vtu, loads.name.empty()
                                   ? "--vtu"
                                   : text("the VTU file of case \"", loads.name, "\""));
    }
  }

  part::Body read() {
    const Timed timed(report_, "reading");
    return part::read_body(settings_, report_.warnings);
  }

  cs::Space<3> first_space(const part::Body& body) {
    const Timed timed(report_, "cutting");
    const auto [box, cells] = part::choose_grid(settings_, body);
    report_.json["degree"] = settings_.chosen_degree();
    report_.json["elements"] = cells;
    for (int d = 0; d < 3; ++d)
      report_.json["cell_size"][d] = (box.upper[d] - box.lower[d]) / static_cast<double>(cells[d]);
    return cs::uniform_space<3>(box, cells, settings_.chosen_degree());
  }

  part::Selections immerse(const part::Body& body, const cs::Space<3>& space) {
    const Timed timed(report_, "cutting");
    return {
        cs::immerse(space, body.geometry, {.tolerance = quadrature_tolerance(settings_.accuracy)}),
        body.box, report_.warnings};
  }

  std::optional<cs::Space<3>> graded_space(const cs::Domain<3>& domain, std::size_t k) {
    const Timed timed(report_, "selecting");
    if (settings_.has_grid()) return {};
    return cs::graded_space(domain, report_.problems[k].surfaces);
  }

  void drop_specks(part::Selections& selections) {
    const Timed timed(report_, "selecting");
    const cs::AttachedPart<3> attached = part::attached_to_supports(selections, cases_);
    report_.json["dropped_pieces"] = attached.dropped.size();
    if (attached.dropped.empty()) return;
    report_.warnings.add("--drop-specks left out " + part::describe(attached.dropped));
    selections = selections.on_rest(attached.domain, report_.warnings);
  }

  void estimate_memory(const cs::Domain<3>& domain) {
    const double total = [&] {
      const Timed timed(report_, "planning");
      return cs::estimate_memory(domain, 3);
    }();
    report_.json["memory_estimate"] = std::llround(total);
    std::fprintf(stderr, "up to %td unknowns: about %.2g GiB of memory\n",
                 3 * domain.function_count(), total / (1 << 30));
    // The estimate may be a quarter too high.
    cs::require_memory(0.75 * total, "at the least, this grid");
    if (const double available = cs::available_memory(); total > available) {
      report_.warnings.add(
          text("only ", std::round(100 * available / (1 << 30)) / 100, " GiB are available"));
    }
  }

  void integrate(const cs::Domain<3>& domain) {
    const Timed timed(report_, "cutting");
    cs::prepare_estimate(domain, cs::elasticity<3>(material_));
    report_.check_rules(domain);
    report_.json["volume"] = cs::material_volume(domain);
  }

  void set_up(part::Selections& selections) {
    const Timed timed(report_, "selecting");
    for (const part::LoadCase& loads : cases_) {
      in_case(loads.name, [&] {
        const part::Problem& problem =
            report_.problems.emplace_back(loads.problem_on(selections, material_));
        part::refuse_idle_loads(selections.domain, loads, problem, material_);
      });
    }
  }

  /// On thin layers of cells if the case has narrow strips, and else on the grid that all share.
  std::string solve(const part::Body& body, part::Selections& shared, std::size_t k) {
    const auto space = graded_space(shared.domain, k);
    if (!space) return solve_on(shared, k);
    part::Selections own = immerse(body, *space);
    if (settings_.drop_specks) drop_specks(own);
    {
      const Timed timed(report_, "selecting");
      report_.problems[k] = cases_[k].problem_on(own, material_);
    }
    return solve_on(own, k);
  }

  std::string solve_on(part::Selections& selections, std::size_t k) {
    const part::Problem& problem = report_.problems[k];
    cs::check_sliding(selections.domain, problem.form);
    try {
      return solver_.solve(selections.domain, k, problem);
    } catch (const cs::InvalidArgument& error) {
      solver_.forget();
      part::fail(error.what(), part::advice_on_specks(selections, cases_, material_));
    }
  }

  const part::Settings& settings_;
  cs::IsotropicMaterial<3> material_;
  std::vector<part::LoadCase> cases_;
  part::Report report_{settings_, material_, cases_};
  part::CaseSolver solver_{settings_, material_, cases_, report_};
};

}  // namespace

int main(int argc, char** argv) {
  part::Settings settings;
  CLI::App app("Linear elastic analysis of a part from an STL file or from level sets.");
  settings.add_flags(app);
  int status = 0;
  const auto work = [&] {
    settings.complete(app);
    status = Analysis(settings).run();
  };
  return driver::run(app, argc, argv, work, status);
}
