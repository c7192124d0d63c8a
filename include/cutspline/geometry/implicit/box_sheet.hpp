#pragma once

#include "cutspline/geometry/implicit/dimension_reduction.hpp"
#include "cutspline/geometry/sheet.hpp"

namespace cutspline::detail::implicit {

/// Who wants a box's surfaces as sheets, beside its rule.
struct SheetRequest {
  SheetVisitor* visitor = nullptr;
  Triple normal{};  // of the face, if the box is one
  int piece = 0;
  bool is_complete = true;  // false once a surface has turned out to be no graph
};

/// One slab of a dimension reduction: of a surface that is a graph, or of the material in a face.
class BoxSheet final : public Sheet {
 public:
  template <int Dim>
  static void visit_all(DimensionReduction& reduction, const CutBox& cut,
                        const Directions& directions, int target, const Precision& precision,
                        const SheetRequest& request) {
    BoxSheet sheet(reduction, request, target == whole_volume);
    const List<double> slabs =
        reduction.slabs<Dim>(cut, directions, target, precision, sheet.output_);
    const Axes& axes = directions.axes;
    const int outer = axes[sheet.is_face_ ? 1 : 2];
    sheet.box_ = cut.box;
    sheet.axis_ = axes[0];
    sheet.curved = !sheet.is_face_;
    for (int level = 0; level < (sheet.is_face_ ? 1 : 2); ++level)
      sheet.along[axes[level]] = cut.box.side(axes[level]);
    for (std::size_t k = 0; k + 1 < slabs.size(); ++k) {
      sheet.slab_ = {slabs[k], slabs[k + 1]};
      sheet.across = cut.box.side(outer) > 0 ? sheet.along : Triple{};
      sheet.across[outer] = (slabs[k + 1] - slabs[k]) * cut.box.side(outer);
      request.visitor->visit(sheet);
    }
  }

  void enter(double u, List<Span>& spans) override {
    spans.clear();
    const double place = slab_[0] + u * (slab_[1] - slab_[0]);
    if (is_face_) {
      lines_.enter_plane(0, 1);
      add_line(place);
      for (const Stretch& stretch : output_.stretches) {
        spans.push_back({share(stretch.start[axis_]), share(stretch.end)});
        last_ = {stretch.start, stretch.weight * box_.side(axis_) * (slab_[1] - slab_[0]),
                 request_.normal, request_.piece};
      }
      return;
    }
    const List<double>& corners = reduction_.corners_at(place);
    for (std::size_t k = 0; k + 1 < corners.size(); ++k) {
      if (at((corners[k] + corners[k + 1]) / 2).weight > 0)
        spans.push_back({corners[k], corners[k + 1]});
    }
  }

  [[nodiscard]] SurfaceSample at(double v) override {
    if (is_face_) {
      last_.position[axis_] = box_.at(axis_, v);
      return last_;
    }
    add_line(v);
    last_.weight = 0;
    if (!output_.samples.empty()) last_ = output_.samples[0];
    return last_;
  }

 private:
  BoxSheet(DimensionReduction& reduction, const SheetRequest& request, bool is_face)
      : reduction_(reduction), lines_(reduction.lines()), request_(request), is_face_(is_face) {}

  [[nodiscard]] double share(double x) const { return (x - box_.lower[axis_]) / box_.side(axis_); }

  void add_line(double y) {
    output_.truncate(0);
    lines_.enter_unknown_interval();
    lines_.add(y, is_face_ ? 1 : slab_[1] - slab_[0]);
  }

  DimensionReduction& reduction_;
  Lines& lines_;
  const SheetRequest& request_;
  bool is_face_;
  Output output_;
  Brick box_;
  int axis_ = 0;
  Span slab_{};
  SurfaceSample last_{};
};

}  // namespace cutspline::detail::implicit
