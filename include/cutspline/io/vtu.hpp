#pragma once

#include <concepts>
#include <filesystem>
#include <span>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "cutspline/analysis/selections.hpp"
#include "cutspline/core/callback.hpp"
#include "cutspline/domain/domain.hpp"
#include "cutspline/io/geometry_vtu.hpp"
#include "cutspline/io/vtu_quantity.hpp"
#include "cutspline/io/xml_text.hpp"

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

/// A named quantity to write to a VTU file.
template <int Dim>
  requires Dimension<Dim>
class VtuField {
 public:
  /// Keeps a copy of `function`, a const callable from a point of the box to a number, a `Vector`
  /// or a `Matrix`. It is called from several threads at once. Matrices are written row by row, and
  /// 2D vectors and tensors are padded with zeros to 3D, which ParaView's filters need. The
  /// name is printable UTF-8.
  template <detail::vtu::Drawable<Dim> Function>
  VtuField(std::string name, Function function) : data_{std::move(name)} {
    detail::vtu::check_name("a field", data_.name);
    using Value = detail::vtu::ValueOf<Function, Dim>;
    if constexpr (std::is_arithmetic_v<Value>) {
      data_.evaluate = [function = std::move(function)](const Point<Dim>& x, double* out) {
        *out = function(x);
      };
    } else {
      constexpr int rows = Value::RowsAtCompileTime;
      constexpr int columns = Value::ColsAtCompileTime;
      constexpr bool planar = Dim == 2 && rows == 2 && columns <= 2;
      constexpr int width = planar && columns == 2 ? 3 : columns;
      data_.components = (planar ? 3 : rows) * width;
      data_.evaluate = [function = std::move(function)](const Point<Dim>& x, double* out) {
        const Matrix<rows, columns> value = function(x);
        for (int i = 0; i < rows; ++i) {
          for (int j = 0; j < columns; ++j) out[i * width + j] = value(i, j);
        }
      };
    }
  }

  /// A cell array, from one value for each of `Domain::cells`.
  [[nodiscard]] static VtuField by_cell(std::string name, const std::vector<double>& values) {
    detail::vtu::check_name("a field", name);
    return VtuField(detail::vtu::Quantity<Dim>{
        std::move(name), 1, {}, {values.data(), values.data() + values.size()}});
  }

 private:
  explicit VtuField(detail::vtu::Quantity<Dim>&& quantity) : data_(std::move(quantity)) {}

  friend detail::Access;
  [[nodiscard]] const detail::vtu::Quantity<Dim>& data() const { return data_; }

  detail::vtu::Quantity<Dim> data_;
};

namespace detail {

/// `write_vtu` for the given cells only, by flat index. Exterior ones are skipped.
template <int Dim>
void write_vtu_piece(const std::filesystem::path& path, const Domain<Dim>& domain,
                     std::span<const Index> cells, const std::vector<VtuField<Dim>>& fields,
                     VtuOptions options = {});

/// Writes the .pvtu file that joins pieces written with these fields. The pieces are named relative
/// to its folder.
template <int Dim>
void write_pvtu(const std::filesystem::path& path, const std::vector<std::string>& pieces,
                const std::vector<VtuField<Dim>>& fields);

}  // namespace detail

/// Writes a domain, trimmed to its boundary and taken through its map, with `fields` at the points,
/// as a VTU file for ParaView. A shape is drawn as a solid and a triangle surface as its closed
/// boundary. The file appears whole or not at all; if it cannot be written, `FileError` is thrown
/// before any work.
template <int Dim>
  requires Dimension<Dim>
void write_vtu(const std::filesystem::path& path, const Domain<Dim>& domain,
               const std::vector<VtuField<Dim>>& fields = {}, VtuOptions options = {});

/// The same with the cell array `selection`, which is 1 on the first of `selections`, 2 on the
/// second and so on, and elsewhere 0. Where they overlap the smallest shows. On a solid they are
/// triangles or lines of their own, just above it.
template <int Dim>
  requires Dimension<Dim>
void write_vtu(const std::filesystem::path& path, const Domain<Dim>& domain,
               const std::vector<VtuField<Dim>>& fields, VtuOptions options,
               const std::vector<SelectedSurface<Dim>>& selections);

}  // namespace cutspline

#ifndef CUTSPLINE_COMPILED
#include "cutspline/io/vtu.ipp"
#endif
