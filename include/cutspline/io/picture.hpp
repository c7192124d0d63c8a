#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "cutspline/core/parallel.hpp"
#include "cutspline/domain/domain.hpp"
#include "cutspline/domain/domain_data.hpp"
#include "cutspline/io/gap_drawing.hpp"
#include "cutspline/io/geometry_vtu.hpp"
#include "cutspline/io/vtu_format.hpp"
#include "cutspline/io/vtu_quantity.hpp"

namespace cutspline::detail {

/// What goes into a VTU file, gathered from the patches of a domain.
template <int Dim>
class Picture {
 public:
  /// `Field` is `VtuField`. The fields must outlive this object.
  template <class Field>
  Picture(const std::filesystem::path& path, const Domain<Dim>& domain,
          const std::vector<Field>& fields, VtuOptions options)
      : fields_(checked(domain, fields)), options_(options), file_(path) {
    for (const vtu::Quantity<Dim>* field : fields_)
      arrays_.push_back({{field->name, field->components, !field->evaluate}, {}});
  }

  /// Draws some cells of the next patch.
  void add(const DomainData<Dim>& data, std::span<const Index> cells,
           const SurfacePainter* painter) {
    if (data.is_mapped())
      parallel_for(std::ssize(cells), [&](Index i) { data.check_map(cells[i], true); });
    const GapDrawing<Dim> gaps(data);
    const Drawing<Dim> drawing(data.grid, *data.cut_grid, cells,
                               style_for(*data.cut_grid, options_.subdivisions, options_.interior,
                                         data.topology.highest_degree()),
                               data.topology.has_copies() ? &gaps : nullptr, painter);
    const List<Index> all = material_cells(*data.cut_grid);
    for (std::size_t k = 0; k < fields_.size(); ++k) {
      if (fields_[k]->evaluate) add_at_points(*fields_[k], drawing, arrays_[k].values);
      for (Index i = 0; i < std::ssize(cells) && !fields_[k]->evaluate; ++i) {
        const Index count = drawing.ends[i] - (i > 0 ? drawing.ends[i - 1] : 0);
        const Index place = std::lower_bound(all.begin(), all.end(), cells[i]) - all.begin();
        if (count > 0) arrays_[k].values.append(count, fields_[k]->by_cell[cells_before_ + place]);
      }
    }
    cells_before_ += std::ssize(all);
    vtu::append_cells(cells_, drawing.cells, coordinates_.size() / 3);
    const List<double> own =
        vtu::coordinates_of(drawing, [&](const Point<Dim>& x) { return data.physical(x); });
    coordinates_.append(own.begin(), own.end());
  }

  void write() {
    vtu::write_grid(file_.stream(), coordinates_, cells_, arrays_);
    file_.commit();
  }

 private:
  template <class Field>
  static List<const vtu::Quantity<Dim>*> checked(const Domain<Dim>& domain,
                                                 const std::vector<Field>& fields) {
    const Index cells = domain.cell_count(CellKind::interior) + domain.cell_count(CellKind::cut);
    List<const vtu::Quantity<Dim>*> all;
    for (const Field& field : fields) {
      const vtu::Quantity<Dim>& own = data_of(field);
      for (const vtu::Quantity<Dim>* other : all) {
        if (other->name == own.name)
          fail("two fields are named '", own.name, "': give each its own name");
      }
      if (!own.evaluate && (own.name == "cut" || own.name == "selection"))
        fail("the cell array '", own.name, "' is the library's own: choose another name");
      if (!own.evaluate && std::ssize(own.by_cell) != cells)
        fail("the field '", own.name, "' has ", own.by_cell.size(), " values for ", cells,
             " cells with material");
      all.push_back(&own);
    }
    return all;
  }

  static void add_at_points(const vtu::Quantity<Dim>& field, const Drawing<Dim>& drawing,
                            List<double>& values) {
    const std::size_t first = values.size();
    values.resize(first + field.components * drawing.point_count());
    parallel_chunks(drawing.point_count(), 1024, [&](Index begin, Index end) {
      for (Index i = begin; i < end; ++i)
        field.evaluate(drawing.point(i), &values[first + field.components * i]);
    });
  }

  List<const vtu::Quantity<Dim>*> fields_;
  VtuOptions options_;
  OutputFile file_;
  Index cells_before_ = 0;
  List<double> coordinates_;
  DrawnCells cells_;
  List<vtu::DataArray> arrays_;
};

}  // namespace cutspline::detail
