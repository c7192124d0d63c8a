// From a CAD file to displacements and stresses, with no meshing. docs/cad.md is the manual.

#include <chrono>
#include <cmath>
#include <cstdio>
#include <cutspline/cutspline.hpp>
#include <map>
#include <string>

#include "part/results.hpp"
#include "support/driver.hpp"

namespace {

namespace cs = cutspline;
using part::Json;
using part::text;

/// Far below the error of any grid that fits in memory, and a third cheaper than the default.
constexpr double quadrature_tolerance = 1e-8;

/// The same holds for this residual.
constexpr double solver_tolerance = 1e-8;

class Analysis {
 public:
  explicit Analysis(const part::Settings& settings) : settings_(settings), loads_(settings) {}

  Json run() {
    const auto start = std::chrono::steady_clock::now();
    const cs::Domain<3> domain = immerse(read());
    estimate_memory(domain);
    apply_loads(domain);
    const cs::LinearOperator matrix = assemble(domain);
    const auto [constraints, u] = solve(domain, matrix);
    evaluate(constraints, matrix, u);
    if (!settings_.vtu.empty()) write_picture(u);

    seconds_["total"] =
        std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
    report_["seconds"] = seconds_;
    report_["warnings"] = warnings_.all;
    return report_;
  }

 private:
  /// Shows a step's name while it runs, and notes its time.
  class Timed : public driver::Step {
   public:
    Timed(Analysis& analysis, const char* name) : Step(name), record_(analysis.seconds_[name]) {}
    ~Timed() { record_ = seconds(); }

   private:
    double& record_;
  };

  part::Body read() {
    const Timed timed(*this, "reading");
    return part::read_body(settings_, warnings_);
  }

  cs::Domain<3> immerse(const part::Body& body) {
    const Timed timed(*this, "cutting");
    const auto [box, cells] = part::choose_grid(settings_, body);
    report_["degree"] = settings_.degree;
    report_["elements"] = cells;
    for (int d = 0; d < 3; ++d) {
      report_["cell_size"][d] = (box.upper[d] - box.lower[d]) / static_cast<double>(cells[d]);
    }
    cs::Domain<3> domain = cs::immerse(cs::uniform_space<3>(box, cells, settings_.degree),
                                       body.geometry, {.tolerance = quadrature_tolerance});
    report_["copies"] = domain.copy_count();
    return domain;
  }

  void estimate_memory(const cs::Domain<3>& domain) {
    const double total = [&] {
      const Timed timed(*this, "planning");
      return cs::estimate_memory(domain, 3);
    }();
    report_["memory_estimate"] = std::llround(total);
    std::fprintf(stderr, "up to %td unknowns: about %.2g GiB of memory\n",
                 3 * domain.function_count(), total / (1 << 30));
    // The estimate may be a quarter too high.
    cs::require_memory(0.75 * total, "at the least, this grid");
    if (const double available = cs::available_memory(); total > available) {
      warnings_.add(
          text("only ", std::round(100 * available / (1 << 30)) / 100, " GiB are available"));
    }
  }

  void apply_loads(const cs::Domain<3>& domain) {
    const Timed timed(*this, "selecting");
    if (const cs::AccuracyReport<3> accuracy = domain.accuracy(); !accuracy.cells.empty()) {
      warnings_.add(text("quadrature missed its tolerance in ", accuracy.cells.size(),
                         " cell(s), one at ", part::triple_text(accuracy.cells[0].lower),
                         ": the volume may be off by ", accuracy.volume_error));
    }
    if (const std::vector<cs::Point<3>> pinches = domain.joined_pinches(); !pinches.empty()) {
      warnings_.add(text("a wall thins to nothing along a line through ",
                         part::triple_text(pinches[0]),
                         ", but counts as joined there: model it with a gap or a thickness"));
    }
    const double volume = cs::material_volume(domain);
    loads_.apply_to(domain, volume);
    report_["volume"] = volume;
    for (const auto& term : loads_.terms) {
      report_["selections"].push_back({{"flag", term.condition.label}, {"area", term.area}});
    }
  }

  cs::LinearOperator assemble(const cs::Domain<3>& domain) {
    const Timed timed(*this, "assembling");
    return cs::assemble_compact(domain, loads_.form);
  }

  std::pair<cs::Constraints<3, 3>, cs::Field<3, 3>> solve(const cs::Domain<3>& domain,
                                                          const cs::LinearOperator& matrix) {
    Timed timed(*this, "solving");
    const auto show = [&](int iteration, double residual) {
      timed.show(text("iteration ", iteration, ", residual 1e", std::lround(std::log10(residual))));
    };
    const cs::Constraints<3, 3> constraints(domain);
    cs::Solver<3, 3> solver(matrix, constraints, {.tolerance = solver_tolerance, .progress = show});
    const cs::Solution<3, 3> u = solver.solve(cs::assemble_load(domain, loads_.form));
    report_["unknowns"] = constraints.unknown_count();
    report_["iterations"] = u.report().iterations;
    report_["preconditioner"] = cs::name_of(u.report().preconditioner);
    report_["loose_pieces"] = u.loose_pieces().size();
    if (!u.loose_pieces().empty()) {
      const cs::Box<3>& first = u.loose_pieces()[0];
      warnings_.add(text(u.loose_pieces().size(),
                         " loose piece(s) without a load were held still, one between ",
                         part::triple_text(first.lower), " and ", part::triple_text(first.upper)));
    }
    return {constraints, u};
  }

  [[nodiscard]] cs::Matrix<3> stress(const cs::Field<3, 3>& u, const cs::Point<3>& x) const {
    return cs::stress(loads_.material, x, u.gradient(x));
  }

  void evaluate(const cs::Constraints<3, 3>& constraints, const cs::LinearOperator& matrix,
                const cs::Field<3, 3>& u) {
    const Timed timed(*this, "evaluating");
    const std::vector<cs::Point<3>> points = cs::sample_points(u.domain());
    part::report_peak(report_, "max_displacement",
                      cs::peak_of(points, [&](const auto& x) { return u(x).norm(); }));
    part::report_peak(report_, "max_von_mises", cs::peak_of(points, [&](const auto& x) {
                        return cs::von_mises(stress(u, x));
                      }));
    report_["strain_energy"] = cs::strain_energy(loads_.material, u);
    report_["applied_force"] = part::list_of(loads_.applied);
    report_["reaction_force"] =
        part::list_of(cs::reaction_force(matrix, loads_.form, constraints, u));
  }

  void write_picture(const cs::Field<3, 3>& u) {
    const Timed timed(*this, "writing");
    cs::write_vtu(settings_.vtu, u.domain(),
                  {{"displacement", u},
                   {"stress", [&](const auto& x) { return stress(u, x); }},
                   {"von_mises", [&](const auto& x) { return cs::von_mises(stress(u, x)); }}});
  }

  const part::Settings& settings_;
  part::LoadCase loads_;
  part::Warnings warnings_;
  Json report_;
  std::map<std::string, double> seconds_;
};

}  // namespace

int main(int argc, char** argv) {
  part::Settings settings;
  CLI::App app("Linear elastic analysis of a part from an STL file or from level sets.");
  settings.add_flags(app);
  return driver::run(app, argc, argv, [&] {
    if (settings.stl.empty() && settings.level_sets.empty()) {
      part::fail("no part is given: use --stl FILE, or --level-set with --box (see --help)");
    }
    if (app.count("--vtu") > 0) cs::check_writable(settings.vtu);
    const Json report = Analysis(settings).run();
    if (!settings.json) return part::print_table(report);
    std::puts(report.dump(-1, ' ', false, Json::error_handler_t::replace).c_str());
  });
}
