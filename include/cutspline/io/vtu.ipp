#pragma once

#include "cutspline/domain/refinement.hpp"
#include "cutspline/io/picture.hpp"
#include "cutspline/io/selection_painter.hpp"
#include "cutspline/io/vtu.hpp"

namespace cutspline {

namespace detail {

template <int Dim>
void write_vtu_piece(const std::filesystem::path& path, const Domain<Dim>& domain,
                     std::span<const Index> cells, const std::vector<VtuField<Dim>>& fields,
                     VtuOptions options) {
  Picture<Dim> picture(path, domain, fields, options);
  picture.add(data_of(domain), cells, nullptr);
  picture.write();
}

template <int Dim>
void write_pvtu(const std::filesystem::path& path, const std::vector<std::string>& pieces,
                const std::vector<VtuField<Dim>>& fields) {
  List<vtu::ArrayLayout> layouts;
  for (const VtuField<Dim>& field : fields)
    layouts.push_back({data_of(field).name, data_of(field).components, !data_of(field).evaluate});
  vtu::write_index(path, pieces, layouts);
}

}  // namespace detail

template <int Dim>
  requires Dimension<Dim>
void write_vtu(const std::filesystem::path& path, const Domain<Dim>& domain,
               const std::vector<VtuField<Dim>>& fields, VtuOptions options) {
  detail::Picture<Dim> picture(path, domain, fields, options);
  for (const Domain<Dim>& patch : detail::patches_of(domain)) {
    const detail::DomainData<Dim>& data = detail::data_of(patch);
    picture.add(data, detail::material_cells(*data.cut_grid), nullptr);
  }
  picture.write();
}

template <int Dim>
  requires Dimension<Dim>
void write_vtu(const std::filesystem::path& path, const Domain<Dim>& domain,
               const std::vector<VtuField<Dim>>& fields, VtuOptions options,
               const std::vector<SelectedSurface<Dim>>& selections) {
  detail::Picture<Dim> picture(path, domain, fields, options);
  for (const Domain<Dim>& patch : detail::patches_of(domain)) {
    const detail::DomainData<Dim>& data = detail::data_of(patch);
    const detail::SelectionPainter<Dim> painter(data, selections);
    picture.add(data, detail::material_cells(*data.cut_grid), &painter);
  }
  picture.write();
}

}  // namespace cutspline
