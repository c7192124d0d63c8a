// libFuzzer target: any bytes must give a solid or one of the library's errors, never a crash. A
// solid that comes without a warning must be cut to the volume of its triangles.
#include <Eigen/Geometry>
#include <cmath>
#include <cstdint>
#include <cstdlib>
#include <optional>

#include "cutspline/geometry/mass_properties.hpp"
#include "cutspline/geometry/triangle_surface.hpp"
#include "cutspline/io/stl_parser.hpp"

namespace cs = cutspline;

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  std::optional<cs::TriangleSurface> surface;
  try {
    surface.emplace(cs::detail::stl::parse({reinterpret_cast<const char*>(data), size}).triangles);
  } catch (const cs::Error&) {
    return 0;
  }
  const auto [lower, upper] = surface->bounds();
  const double reach = (upper - lower).maxCoeff();
  const auto found = cs::mass_properties<3>(*surface, {lower, lower.array() + reach}, {2, 3, 2});
  double volume = 0;
  for (cs::Index t = 0; t < surface->triangle_count(); ++t) {
    const auto corners = surface->triangle(t);
    volume += (corners[1] - corners[0]).cross(corners[2] - corners[0]).dot(corners[0] - lower) / 6;
  }
  // Folds shallower than a millionth of the size go without a warning.
  const double allowed = 1e-5 * reach * reach * (reach + lower.norm());
  if (surface->warnings().empty() && !(std::abs(found.volume - volume) <= allowed)) std::abort();
  return 0;
}
