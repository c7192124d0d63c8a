#pragma once

#include <algorithm>
#include <concepts>
#include <filesystem>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "cutspline/domain/domain.hpp"
#include "cutspline/io/geometry_vtu.hpp"

namespace cutspline {
namespace detail::vtu {

template <class Function, int Dim>
using ValueOf = std::remove_cvref_t<std::invoke_result_t<const Function&, const Point<Dim>&>>;

template <class Value>
concept FixedMatrix = std::derived_from<Value, Eigen::EigenBase<Value>> &&
                      (Value::RowsAtCompileTime > 0) && (Value::ColsAtCompileTime > 0);

template <class Function, int Dim>
concept Drawable =
    std::move_constructible<Function> &&
    (std::is_arithmetic_v<ValueOf<Function, Dim>> || FixedMatrix<ValueOf<Function, Dim>>);

}  // namespace detail::vtu

/// A named quantity to write at the points of a VTU file.
template <int Dim>
  requires Dimension<Dim>
class VtuField {
 public:
  /// Keeps a copy of `function`, a const callable from a point of the box to a number, a `Vector`
  /// or a `Matrix`. It is called from several threads at once. Matrices are written row by row, and
  /// 2D vectors and tensors are padded with zeros to 3D, which ParaView's filters need.
  template <detail::vtu::Drawable<Dim> Function>
  VtuField(std::string name, Function function) : layout_{std::move(name), 1} {
    const auto is_control = [](unsigned char c) { return c < ' '; };
    if (layout_.name.empty() || std::any_of(layout_.name.begin(), layout_.name.end(), is_control)) {
      detail::fail("a field is named '", layout_.name, "': give it a name of printable characters");
    }
    using Value = detail::vtu::ValueOf<Function, Dim>;
    const auto shared = std::make_shared<const Function>(std::move(function));
    if constexpr (std::is_arithmetic_v<Value>) {
      evaluate_ = [shared](const Point<Dim>& x, double* out) { *out = (*shared)(x); };
    } else {
      constexpr int rows = Value::RowsAtCompileTime;
      constexpr int columns = Value::ColsAtCompileTime;
      constexpr bool planar = Dim == 2 && rows == 2 && columns <= 2;
      constexpr int width = planar && columns == 2 ? 3 : columns;
      layout_.components = (planar ? 3 : rows) * width;
      evaluate_ = [shared](const Point<Dim>& x, double* out) {
        const Matrix<rows, columns> value = (*shared)(x);
        for (int i = 0; i < rows; ++i) {
          for (int j = 0; j < columns; ++j) out[i * width + j] = value(i, j);
        }
      };
    }
  }

  /// \cond
  [[nodiscard]] const detail::vtu::ArrayLayout& detail_layout() const { return layout_; }

  [[nodiscard]] detail::vtu::PointArray detail_sample(const std::vector<Point<Dim>>& points) const {
    detail::vtu::PointArray array{layout_, std::vector<double>(layout_.components * points.size())};
    detail::parallel_chunks(std::ssize(points), 1024, [&](Index begin, Index end) {
      for (Index i = begin; i < end; ++i)
        evaluate_(points[i], &array.values[layout_.components * i]);
    });
    return array;
  }
  /// \endcond

 private:
  detail::vtu::ArrayLayout layout_;
  std::function<void(const Point<Dim>&, double*)> evaluate_;
};

namespace detail {

/// `write_vtu` for the given cells only, by flat index. Exterior ones are skipped.
template <int Dim>
void write_vtu_piece(const std::filesystem::path& path, const Domain<Dim>& domain,
                     std::span<const Index> cells, const std::vector<VtuField<Dim>>& fields,
                     VtuOptions options = {}) {
  for (auto field = fields.begin(); field != fields.end(); ++field) {
    const std::string& name = field->detail_layout().name;
    if (std::any_of(fields.begin(), field,
                    [&](const auto& other) { return other.detail_layout().name == name; })) {
      fail("two fields are named '", name, "': give each its own name");
    }
  }
  OutputFile file(path);
  const DomainData<Dim>& data = domain.detail_data();
  const auto degree = data.topology.highest_degree();
  const vtu::Mesh<Dim> mesh(data.grid, *data.cut_grid, cells,
                            vtu::subdivisions_for(*data.cut_grid, options, degree));
  std::vector<vtu::PointArray> arrays;
  arrays.reserve(fields.size());
  for (const VtuField<Dim>& field : fields) arrays.push_back(field.detail_sample(mesh.points));
  vtu::write_grid(file.stream(),
                  mesh.coordinates([&](const Point<Dim>& x) { return data.physical(x); }),
                  mesh.cells, arrays);
  file.commit();
}

/// Writes the .pvtu file that joins pieces written with these fields. The pieces are named relative
/// to its folder.
template <int Dim>
void write_pvtu(const std::filesystem::path& path, const std::vector<std::string>& pieces,
                const std::vector<VtuField<Dim>>& fields) {
  std::vector<vtu::ArrayLayout> layouts;
  layouts.reserve(fields.size());
  for (const VtuField<Dim>& field : fields) layouts.push_back(field.detail_layout());
  vtu::write_index(path, pieces, layouts);
}

}  // namespace detail

/// Writes a domain, trimmed to its boundary and taken through its map, with `fields` at the points,
/// as a VTU file for ParaView. A shape is drawn as a solid and a triangle surface as its closed
/// boundary. The file appears whole or not at all; if it cannot be written, `FileError` is thrown
/// before any work.
template <int Dim>
  requires Dimension<Dim>
void write_vtu(const std::filesystem::path& path, const Domain<Dim>& domain,
               const std::vector<VtuField<Dim>>& fields = {}, VtuOptions options = {}) {
  detail::write_vtu_piece(path, domain, detail::vtu::material_cells(*domain.detail_data().cut_grid),
                          fields, options);
}

}  // namespace cutspline
