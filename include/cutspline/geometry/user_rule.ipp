#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <string>
#include <utility>
#include <vector>

#include "cutspline/core/parallel.hpp"
#include "cutspline/core/shared.hpp"
#include "cutspline/geometry/imprint.hpp"
#include "cutspline/geometry/user_rule.hpp"

namespace cutspline::detail {

/// What a rule first gave for a cell.
struct UserRecord {
  double volume = 0;
  FirstValue material;
  FirstValue surface;
  FirstValue pieces;
};

/// Asks a rule about one cell, and throws if the answer is not the one on record.
template <int Dim>
struct UserQuery {
  const UserRule<Dim>& rule;
  Box<Dim> box;
  CutSettings settings;
  const UserRecord& record;

  [[nodiscard]] std::vector<WeightedPoint<Dim>> material() const {
    auto points = rule.material(box, settings.degree);
    compare(record.material, imprint_of(box, points) / volume(box));
    return points;
  }

  /// The points are not checked yet.
  [[nodiscard]] std::vector<SurfacePoint<Dim>> surface() const {
    auto points = rule.surface_rule(box, settings.degree);
    compare(record.surface, per_area(std::abs(imprint_of(box, points))));
    return points;
  }

  /// Before another member's first answer, only the material can show a change.
  void check_before(const FirstValue& first) const {
    if (!first.is_known()) static_cast<void>(material());
  }

  [[nodiscard]] double per_area(double imprint) const {
    return imprint / std::pow(to_brick(box).radius(), Dim - 1);
  }

  void compare(const FirstValue& first, double value) const {
    if (!first.agrees(value, harmless_change(settings.tolerance))) refuse();
  }

  [[noreturn]] void refuse() const { fail_as_changed("the cut-cell rule", to_brick(box)); }
};

template <int Dim>
class UserCell final : public CutCell<Dim> {
 public:
  explicit UserCell(const UserQuery<Dim>& query)
      : query_(query), rule_(query.rule), box_(query.box) {}

  void volume_rule(VolumeRule<Dim>& rule) const override {
    const auto points = query_.material();
    rule.points.append(points.data(), points.data() + points.size());
  }

  void surface_rule(List<SurfacePoint<Dim>>& points) const override {
    if (!rule_.surface_rule) lacks("surface_rule(cell, degree)", "the boundary");
    query_.check_before(query_.record.surface);
    for (const SurfacePoint<Dim>& point :
         rule_.checked(query_.surface(), "surface_rule", box_, box_)) {
      if (!(std::abs(point.normal.norm() - 1) < 1e-8)) {
        fail("surface_rule gave the normal ", tuple_text(point.normal), " at ",
             tuple_text(point.position), ": it must have length 1");
      }
      if (point.piece < 0 || point.piece >= std::ssize(rule_.names)) {
        fail("surface_rule gave the piece ", point.piece, " at ", tuple_text(point.position),
             ": it must be a position in boundary_names(), which has ", rule_.names.size());
      }
      points.push_back(point);
    }
  }

  void face_rule(Face face, List<WeightedPoint<Dim>>& points) const override {
    if (!rule_.face_rule) lacks("face_rule(cell, face, degree)", "a face");
    const FirstValue& first = faces_[2 * face.axis + (face.side == Side::upper ? 1 : 0)];
    query_.check_before(first);
    const auto own = points_on(face);
    query_.compare(first, query_.per_area(imprint_of(box_, own)));
    points.append(own.data(), own.data() + own.size());
  }

  /// The face's rule as it is now.
  [[nodiscard]] std::vector<WeightedPoint<Dim>> points_on(Face face) const {
    Box<Dim> flat = box_;
    flat.lower[face.axis] = flat.upper[face.axis] =
        (face.side == Side::lower ? box_.lower : box_.upper)[face.axis];
    return rule_.checked(rule_.face_rule(box_, face, query_.settings.degree), "face_rule", box_,
                         flat);
  }

  [[nodiscard]] bool touches(Face face) const override {
    if (!rule_.face_rule) return true;
    List<WeightedPoint<Dim>> points;
    face_rule(face, points);
    return !points.empty();
  }

  [[nodiscard]] double volume() const override { return query_.record.volume; }
  [[nodiscard]] RuleError error() const override { return {}; }

 private:
  [[noreturn]] void lacks(const char* member, const char* what) const {
    fail("an integral over ", what, " is needed in ", rule_.place(box_),
         ": give the cut-cell rule a const member ", member);
  }

  UserQuery<Dim> query_;
  const UserRule<Dim>& rule_;
  Box<Dim> box_;
  std::array<FirstValue, 2 * Dim> faces_;
};

/// The pieces that a rule names at the points of a cell.
template <int Dim>
class UserPieces final : public PieceLocator {
 public:
  explicit UserPieces(const UserQuery<Dim>& query) : query_(query) {
    for (const WeightedPoint<Dim>& point : query.material()) {
      const int name = name_at(point.position);
      if (name < 0) {
        fail("material_piece gave ", name, " at ", tuple_text(point.position),
             ", a point of volume_rule: only the void may have a negative name");
      }
      const Index piece = std::ranges::find(names, name) - names.begin();
      if (piece == std::ssize(names)) {
        names.push_back(name);
        extremes_.append(2 * Dim, point.position);
      }
      for (int k = 0; k < 2 * Dim; ++k) {
        Point<Dim>& extreme = extremes_[2 * Dim * piece + k];
        if ((point.position[k / 2] < extreme[k / 2]) == (k % 2 == 0)) extreme = point.position;
      }
    }
    query.compare(query.record.pieces, static_cast<double>(names.size()));
  }

  /// The piece that holds x, or -1.
  [[nodiscard]] int piece_at(const Point<Dim>& x) const {
    const auto found = std::ranges::find(names, name_at(x));
    return found != names.end() ? static_cast<int>(found - names.begin()) : -1;
  }

  /// In the void, the points of the volume rule are all there is to go by.
  [[nodiscard]] NearestPiece nearest(const Triple& x, PieceSearch& search) const override {
    // Once for each search: asking for the whole rule again would cost far more than the answer.
    for (int k = 0; k < std::ssize(extremes_) && search.hint == 0 && names.size() > 1; ++k) {
      if (name_at(extremes_[k]) != names[k / (2 * Dim)]) query_.refuse();
    }
    search.hint = 1;
    const Box<Dim>& box = query_.box;
    const Point<Dim> given = to_point<Dim>(x);
    NearestPiece best{piece_at(given.cwiseMax(box.lower).cwiseMin(box.upper))};
    if (best.piece >= 0) return {best.piece, distance_to(to_brick(box), x)};
    for (const WeightedPoint<Dim>& point : query_.material()) {
      const double distance = (point.position - given).norm();
      if (distance < best.distance) best = {std::max(piece_at(point.position), 0), distance};
    }
    return best;
  }

  [[nodiscard]] bool is_crumb(int /*piece*/, Triple& /*place*/) const override { return false; }

  std::vector<int> names;  // by piece

 private:
  [[nodiscard]] int name_at(const Point<Dim>& x) const {
    return query_.rule.material_piece ? query_.rule.material_piece(query_.box, x) : 0;
  }

  UserQuery<Dim> query_;
  List<Point<Dim>> extremes_;  // by piece, axis and side: its outermost point
};

template <int Dim>
class UserGrid final : public CutGrid<Dim> {
 public:
  UserGrid(UserRule<Dim> rule, const Grid<Dim>& grid, CutSettings settings)
      : rule_(std::move(rule)),
        grid_(grid),
        settings_(settings),
        states_(grid.size()),
        records_(grid.size()) {
    parallel_chunks(grid.size(), 16, [&](Index begin, Index end) {
      for (Index cell = begin; cell < end; ++cell)
        states_[cell] = settings.wants(cell) ? classify(cell) : CellState::exterior;
    });
  }

  [[nodiscard]] const List<CellState>& states() const override { return states_; }

  [[nodiscard]] Shared<const CutCell<Dim>> cut_cell(Index cell) const override {
    return share<UserCell<Dim>>(query(cell));
  }

  [[nodiscard]] CellPieces pieces(Index cell, bool locate) const override {
    if (!rule_.material_piece && !locate) return {};
    const auto own = share<const UserPieces<Dim>>(query(cell));
    return {.count = static_cast<int>(own->names.size()), .locator = own};
  }

  void find_pairs(const SharedFace& face, List<PiecePair>& pairs) const override {
    if (!rule_.face_rule) return pair_by_name(face, pairs);
    std::array<std::vector<WeightedPoint<Dim>>, 2> points;
    for (int side = 0; side < 2; ++side) {
      if (states_[face.cells[side]] != CellState::cut) continue;
      points[side] = UserCell<Dim>(query(face.cells[side]))
                         .points_on({face.axis, side == 0 ? Side::upper : Side::lower});
      if (points[side].empty()) return;
    }
    const auto piece_at = [&](int side, const Point<Dim>& x) {
      const UserPieces<Dim>* known = named_pieces(face, side);
      return known != nullptr ? known->piece_at(x) : 0;
    };
    for (const auto& own : points) {
      for (const WeightedPoint<Dim>& point : own) {
        const PiecePair pair{piece_at(0, point.position), piece_at(1, point.position)};
        if (pair[0] >= 0 && pair[1] >= 0) pairs.push_back(pair);
      }
    }
  }

  /// Points are all there is to go by, so the picture shows the small boxes that hold one.
  void tessellate(Index cell, int subdivisions, SimplexMesh<Dim>& mesh) const override {
    const Box<Dim> box = grid_.cell(cell);
    const Index n = std::clamp(subdivisions, 1, settings_.degree / 2 + 1);
    const Vector<Dim> step = (box.upper - box.lower) / static_cast<double>(n);
    MultiIndex<Dim> counts;
    counts.fill(n);
    std::vector<char> filled(product(counts), states_[cell] == CellState::cut ? 0 : 1);
    for (const WeightedPoint<Dim>& point : query(cell).material()) {
      MultiIndex<Dim> at;
      for (int d = 0; d < Dim; ++d) {
        at[d] = std::min(static_cast<Index>((point.position[d] - box.lower[d]) / step[d]), n - 1);
      }
      filled[flatten(at, counts)] = 1;
    }
    for_each_index(whole_box(counts), [&](const MultiIndex<Dim>& at) {
      if (filled[flatten(at, counts)] != 0) add_simplices(box.lower, step, at, mesh);
    });
  }

 private:
  [[nodiscard]] UserQuery<Dim> query(Index cell) const {
    return {rule_, grid_.cell(cell), settings_, records_[cell]};
  }

  /// Null for a full cell, or if the rule names none.
  static const UserPieces<Dim>* named_pieces(const SharedFace& face, int side) {
    return static_cast<const UserPieces<Dim>*>(face.pieces[side]->locator.get());
  }

  void pair_by_name(const SharedFace& face, List<PiecePair>& pairs) const {
    if (!rule_.material_piece) return pairs.push_back({});
    std::array<std::vector<int>, 2> names;
    for (int side = 0; side < 2; ++side) {
      const Box<Dim> box = grid_.cell(face.cells[side]);
      const UserPieces<Dim>* known = named_pieces(face, side);
      names[side] = known != nullptr
                        ? known->names
                        : std::vector{rule_.material_piece(box, (box.lower + box.upper) / 2)};
    }
    for (int a = 0; a < std::ssize(names[0]); ++a) {
      for (int b = 0; b < std::ssize(names[1]); ++b) {
        if (names[0][a] == names[1][b]) pairs.push_back({a, b});
      }
    }
  }

  static void add_simplices(const Point<Dim>& origin, const Vector<Dim>& step,
                            const MultiIndex<Dim>& at, SimplexMesh<Dim>& mesh) {
    const Index first = std::ssize(mesh.points);
    for (int corner = 0; corner < 1 << Dim; ++corner) {
      Point<Dim>& x = mesh.points.emplace_back(origin);
      for (int d = 0; d < Dim; ++d)
        x[d] += step[d] * static_cast<double>(at[d] + (corner >> d & 1));
    }
    if constexpr (Dim == 2) {
      mesh.simplices.push_back({first, first + 1, first + 3});
      mesh.simplices.push_back({first, first + 3, first + 2});
    } else {
      constexpr std::array<Index, 7> ring{1, 3, 2, 6, 4, 5, 1};
      for (int k = 0; k < 6; ++k) {
        mesh.simplices.push_back({first, first + ring[k], first + ring[k + 1], first + 7});
      }
    }
  }

  CellState classify(Index cell) {
    const Box<Dim> box = grid_.cell(cell);
    if (const int sign = rule_.sign ? rule_.sign(box) : 0; sign != 0) {
      return sign < 0 ? CellState::interior : CellState::exterior;
    }
    long double sum = 0;
    for (const WeightedPoint<Dim>& point : query(cell).material()) sum += point.weight;
    const double measure = records_[cell].volume = static_cast<double>(sum);
    const double fraction = measure / volume(box);
    // A rule of low order may overshoot in a cell that is almost full, but not by this much.
    if (fraction > 1.01) {
      fail("the weights from volume_rule add up to ", measure, " in ", rule_.place(box),
           ", whose volume is ", volume(box), ": scale them to the cell");
    }
    if (fraction == 0) return CellState::exterior;
    if (std::abs(fraction - 1) > std::max(settings_.tolerance, 1e-14)) return CellState::cut;
    if (!rule_.surface_rule) return CellState::interior;
    // A boundary can leave a full cell's face with no change of its material.
    static_cast<void>(query(cell).surface());
    return CellState::lined;
  }

  UserRule<Dim> rule_;
  Grid<Dim> grid_;
  CutSettings settings_;
  List<CellState> states_;
  List<UserRecord> records_;
};

template <int Dim>
class UserModel final : public GeometryModel<Dim> {
 public:
  explicit UserModel(UserRule<Dim> rule) : rule_(std::move(rule)) {}

  [[nodiscard]] Shared<const CutGrid<Dim>> cut(const Grid<Dim>& grid,
                                               CutSettings settings) const override {
    return share<UserGrid<Dim>>(rule_, grid, settings);
  }

  [[nodiscard]] std::vector<std::string> boundary_names() const override { return rule_.names; }

 private:
  UserRule<Dim> rule_;
};

template <int Dim>
Geometry<Dim> geometry_of(UserRule<Dim> rule) {
  return Geometry<Dim>(share<const UserModel<Dim>>(std::move(rule)));
}

}  // namespace cutspline::detail
