// Volume, boundary area, centroid and inertia of a body given by level sets or an STL file.

#include "cutspline/geometry/mass_properties.hpp"

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <nlohmann/json.hpp>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#include "cutspline/geometry/shape.hpp"
#include "cutspline/io/geometry_vtu.hpp"
#include "cutspline/io/stl.hpp"
#include "formula/shapes.hpp"
#include "support/driver.hpp"
#include "support/files.hpp"

namespace cs = cutspline;
using Json = nlohmann::ordered_json;

namespace {

struct Options {
  std::vector<double> box;
  std::vector<cs::Index> elements;
  std::vector<std::string> level_sets;
  std::string stl;
  cs::SurfaceOptions surface;
  std::string vtu;
  cs::VtuOptions drawing;
  double tolerance = 1e-10;
  bool json = false;
};

template <int Dim>
std::vector<double> list_of(const cs::Vector<Dim>& x) {
  return {x.data(), x.data() + Dim};
}

/// Integration samples sparsely far from the boundary. This throws at a NaN that it passed over.
template <int Dim>
void require_finite(const std::string& text, const cs::Box<Dim>& box) {
  formula::ShapeReader<Dim> reader(text, formula::Use::body);
  const formula::Expression<Dim> whole = reader.expression();
  const cs::Enclosure bounds = whole.bounds(box, formula::Use::body);
  if (!reader.is_condition() && std::isfinite(bounds.high - bounds.low)) return;
  const cs::Shape<Dim> shape = reader.is_condition() ? reader.shape() : cs::level_set<Dim>(whole);
  const int n = Dim == 2 ? 512 : 64;
  for (int k = 0; k < (Dim == 2 ? n * n : n * n * n); ++k) {
    cs::Point<Dim> x;
    for (int d = 0, rest = k; d < Dim; ++d, rest /= n) {
      x[d] = std::lerp(box.lower[d], box.upper[d], (rest % n + 0.4871) / n);
    }
    static_cast<void>(shape.contains(x));
  }
}

template <int Dim>
void print_json(const cs::MassProperties<Dim>& mass, double seconds) {
  Json inertia = Json::array();
  for (int d = 0; d < Dim; ++d) inertia.push_back(list_of<Dim>(mass.inertia.col(d)));
  Json cells = Json::array();
  for (const cs::Box<Dim>& cell : mass.accuracy.cells) {
    cells.push_back({{"lower", list_of(cell.lower)}, {"upper", list_of(cell.upper)}});
  }
  const Json report{{"volume", mass.volume},
                    {"boundary_area", mass.boundary_area},
                    {"centroid", list_of(mass.centroid)},
                    {"inertia", inertia},
                    {"cut_cells", mass.cut_cells},
                    {"accuracy",
                     {{"tolerance_met", cells.empty()},
                      {"volume_error", mass.accuracy.volume_error},
                      {"area_error", mass.accuracy.area_error},
                      {"cells", cells}}},
                    {"seconds", seconds}};
  std::puts(report.dump().c_str());
}

void print_row(const char* label, const std::vector<double>& values) {
  std::printf("%-14s", label);
  for (const double value : values) std::printf(" %22.15g", value);
  std::printf("\n");
}

template <int Dim>
void print_table(const cs::MassProperties<Dim>& mass) {
  print_row("volume", {mass.volume});
  print_row("boundary_area", {mass.boundary_area});
  print_row("centroid", list_of(mass.centroid));
  for (int d = 0; d < Dim; ++d)
    print_row(d == 0 ? "inertia" : "", list_of<Dim>(mass.inertia.col(d)));
  print_row("cut_cells", {static_cast<double>(mass.cut_cells)});
}

template <int Dim>
void warn(const cs::AccuracyReport<Dim>& accuracy) {
  if (accuracy.cells.empty()) return;
  std::fprintf(stderr,
               "warning: the tolerance was not reached in %zu cell(s), which hold a kink, a "
               "singular point or too much detail.\nThe volume may be off by %.1e and the area by "
               "%.1e. Give each smooth piece its own --level-set, or use more elements.\n",
               accuracy.cells.size(), accuracy.volume_error, accuracy.area_error);
  for (std::size_t i = 0; i < std::min<std::size_t>(accuracy.cells.size(), 5); ++i) {
    std::fprintf(stderr, "  cell from %s to %s\n",
                 Json(list_of(accuracy.cells[i].lower)).dump().c_str(),
                 Json(list_of(accuracy.cells[i].upper)).dump().c_str());
  }
  if (accuracy.cells.size() > 5) std::fprintf(stderr, "  and more: --json lists them all\n");
}

template <int Dim>
void report(const Options& options, const cs::Geometry<Dim>& geometry) {
  cs::Box<Dim> box;
  cs::MultiIndex<Dim> cells;
  for (int d = 0; d < Dim; ++d) {
    box.lower[d] = options.box[d];
    box.upper[d] = options.box[Dim + d];
    cells[d] = options.elements[d];
  }
  cs::MassProperties<Dim> mass;
  double seconds = 0;
  {
    const driver::Step step("integrating");
    mass = cs::mass_properties(geometry, box, cells, options.tolerance);
    seconds = step.seconds();
  }
  for (const std::string& text : options.level_sets) require_finite(text, box);
  options.json ? print_json(mass, seconds) : print_table(mass);
  warn(mass.accuracy);
  if (options.vtu.empty()) return;
  std::fflush(stdout);
  const driver::Step step("writing " + options.vtu);
  cs::write_vtu(options.vtu, geometry, box, cells, options.drawing);
}

/// Reads --stl and fills in the grid where it was left out. Any grid gives the same result.
cs::Geometry<3> read_part(Options& options) {
  const cs::TriangleSurface part = cs::read_stl(options.stl, options.surface);
  for (const std::string& warning : part.warnings()) {
    std::fprintf(stderr, "warning: %s\n", warning.c_str());
  }
  if (options.box.empty()) {
    const auto [lower, upper] = part.bounds();
    const cs::Vector<3> margin = 0.01 * (upper - lower);
    options.box = list_of<3>(lower - margin);
    for (int d = 0; d < 3; ++d) options.box.push_back(upper[d] + margin[d]);
  }
  if (options.box.size() != 6) throw std::invalid_argument("with --stl, --box needs 6 numbers");
  if (options.elements.empty()) options.elements.assign(3, 16);
  return part;
}

void run(Options options) {
  std::optional<cs::Geometry<3>> part;
  if (!options.stl.empty()) part = read_part(options);
  if (!part && options.level_sets.empty()) {
    throw std::invalid_argument(
        "no body is given: use --stl FILE, or --level-set with --box and --elements");
  }
  const std::size_t dimension = options.box.size() / 2;
  if (options.box.size() != 4 && options.box.size() != 6) {
    throw std::invalid_argument("--box has " + std::to_string(options.box.size()) +
                                " numbers: give x0,y0,x1,y1 or x0,y0,z0,x1,y1,z1");
  }
  if (options.elements.size() == 1) options.elements.resize(dimension, options.elements.at(0));
  if (options.elements.size() != dimension) {
    throw std::invalid_argument("--elements has " + std::to_string(options.elements.size()) +
                                " numbers: the box needs " + std::to_string(dimension));
  }
  if (part) return report<3>(options, *part);
  dimension == 2 ? report<2>(options, formula::body_of<2>(options.level_sets))
                 : report<3>(options, formula::body_of<3>(options.level_sets));
}

}  // namespace

int main(int argc, char** argv) {
  Options options;
  CLI::App app("Volume, boundary area, centroid and inertia (about the centroid) of a body.");
  auto* box =
      app.add_option("--box", options.box, "Lower corner, then upper: x0,y0[,z0],x1,y1[,z1]")
          ->delimiter(',');
  auto* elements =
      app.add_option("--elements", options.elements, "Cells along each axis: n, or nx,ny[,nz]")
          ->delimiter(',');
  auto* level_set = app.add_option("--level-set", options.level_sets,
                                   "An expression in x, y, z that is negative in the material, or "
                                   "a condition that holds there. Several mean their "
                                   "intersection")
                        ->allow_extra_args(false)
                        ->needs(box, elements);
  app.add_option("--stl", options.stl, "A closed surface in an STL file. Without --box, all of it")
      ->excludes(level_set);
  driver::add_surface_flags(app, options.surface, box->get_group());
  app.add_option("--tolerance", options.tolerance, "Relative accuracy in each cut cell")
      ->capture_default_str();
  app.add_option("--vtu", options.vtu, "Write the body to this file, for ParaView");
  app.add_flag("--vtu-interior", options.drawing.interior, driver::interior_help);
  app.add_flag("--json", options.json, "Print one JSON object");
  return driver::run(app, argc, argv, [&] {
    driver::Files files;
    files.read(options.stl, "the part");
    if (app.count("--vtu") > 0) files.write(options.vtu, "--vtu");
    run(options);
  });
}
