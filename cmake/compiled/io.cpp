#include "cutspline/io/geometry_vtu.ipp"
#include "cutspline/io/output_file.ipp"
#include "cutspline/io/vtu.ipp"
#include "instantiate.hpp"

namespace cutspline {

CUTSPLINE_IN_2D_AND_3D(detail::write_vtu_piece);
CUTSPLINE_IN_2D_AND_3D(detail::write_pvtu);
template void write_vtu<2>(const std::filesystem::path&, const Geometry<2>&, const Box<2>&,
                           const MultiIndex<2>&, VtuOptions);
template void write_vtu<3>(const std::filesystem::path&, const Geometry<3>&, const Box<3>&,
                           const MultiIndex<3>&, VtuOptions);
template void write_vtu<2>(const std::filesystem::path&, const Domain<2>&,
                           const std::vector<VtuField<2>>&, VtuOptions);
template void write_vtu<3>(const std::filesystem::path&, const Domain<3>&,
                           const std::vector<VtuField<3>>&, VtuOptions);
template void write_vtu<2>(const std::filesystem::path&, const Domain<2>&,
                           const std::vector<VtuField<2>>&, VtuOptions,
                           const std::vector<SelectedSurface<2>>&);
template void write_vtu<3>(const std::filesystem::path&, const Domain<3>&,
                           const std::vector<VtuField<3>>&, VtuOptions,
                           const std::vector<SelectedSurface<3>>&);

}  // namespace cutspline
