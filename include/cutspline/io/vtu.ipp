#pragma once

#include "cutspline/core/parallel.hpp"
#include "cutspline/domain/domain_data.hpp"
#include "cutspline/io/gap_drawing.hpp"
#include "cutspline/io/selection_painter.hpp"
#include "cutspline/io/vtu.hpp"
#include "cutspline/io/vtu_format.hpp"

namespace cutspline {

namespace detail {

template <int Dim>
void write_vtu_piece(const std::filesystem::path& path, const Domain<Dim>& domain,
                     std::span<const Index> cells, const std::vector<VtuField<Dim>>& fields,
                     VtuOptions options, const SurfacePainter* painter) {
  for (std::size_t i = 0; i < fields.size(); ++i) {
    for (std::size_t j = 0; j < i; ++j) {
      if (data_of(fields[i]).name != data_of(fields[j]).name) continue;
      fail("two fields are named '", data_of(fields[i]).name, "': give each its own name");
    }
  }
  OutputFile file(path);
  const DomainData<Dim>& data = data_of(domain);
  if (data.is_mapped())
    parallel_for(std::ssize(cells), [&](Index i) { data.check_map(cells[i], true); });
  const GapDrawing<Dim> gaps(data);
  const Drawing<Dim> drawing(data.grid, *data.cut_grid, cells,
                             style_for(*data.cut_grid, options.subdivisions, options.interior,
                                       data.topology.highest_degree()),
                             data.topology.has_copies() ? &gaps : nullptr, painter);
  List<vtu::PointArray> arrays(fields.size());
  for (std::size_t k = 0; k < fields.size(); ++k) {
    const vtu::Quantity<Dim>& field = data_of(fields[k]);
    arrays[k].layout = {field.name, field.components};
    arrays[k].values.resize(field.components * drawing.point_count());
    parallel_chunks(drawing.point_count(), 1024, [&](Index begin, Index end) {
      for (Index i = begin; i < end; ++i)
        field.evaluate(drawing.point(i), &arrays[k].values[field.components * i]);
    });
  }
  vtu::write_grid(
      file.stream(),
      vtu::coordinates_of(drawing, [&](const Point<Dim>& x) { return data.physical(x); }),
      drawing.cells, arrays);
  file.commit();
}

template <int Dim>
void write_pvtu(const std::filesystem::path& path, const std::vector<std::string>& pieces,
                const std::vector<VtuField<Dim>>& fields) {
  List<vtu::ArrayLayout> layouts;
  for (const VtuField<Dim>& field : fields)
    layouts.push_back({data_of(field).name, data_of(field).components});
  vtu::write_index(path, pieces, layouts);
}

}  // namespace detail

template <int Dim>
  requires Dimension<Dim>
void write_vtu(const std::filesystem::path& path, const Domain<Dim>& domain,
               const std::vector<VtuField<Dim>>& fields, VtuOptions options) {
  detail::write_vtu_piece(path, domain, detail::material_cells(*detail::data_of(domain).cut_grid),
                          fields, options);
}

template <int Dim>
  requires Dimension<Dim>
void write_vtu(const std::filesystem::path& path, const Domain<Dim>& domain,
               const std::vector<VtuField<Dim>>& fields, VtuOptions options,
               const std::vector<SelectedSurface<Dim>>& selections) {
  const detail::SelectionPainter<Dim> painter(detail::data_of(domain), selections);
  detail::write_vtu_piece(path, domain, detail::material_cells(*detail::data_of(domain).cut_grid),
                          fields, options, &painter);
}

}  // namespace cutspline
