#pragma once

#include <cmath>
#include <cutspline/cutspline.hpp>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "body.hpp"
#include "table.hpp"

namespace part {

/// Expressions with commas between them. `what` names them in errors, and `form` shows how many.
[[nodiscard]] inline std::vector<formula::Expression<3>> expressions_in(std::string_view list,
                                                                        std::string_view form,
                                                                        const std::string& what) {
  const std::vector<std::string_view> words = driver::items_of(list);
  if (words.size() != driver::items_of(form).size() || std::ranges::count(words, "") > 0)
    fail(what, " must end in ", form.size() == 1 ? "one number, " : "three numbers, ", form);
  std::vector<formula::Expression<3>> values;
  values.reserve(words.size());
  for (const std::string_view word : words) {
    const formula::Expression<3>& value = values.emplace_back(word);
    if (value.is_constant() && !std::isfinite(value(cs::Point<3>::Zero())))
      fail(what, " holds ", word, ", which is not finite");
  }
  return values;
}

[[nodiscard]] inline cs::Vector<3> constants_of(const std::vector<formula::Expression<3>>& values,
                                                const std::string& what) {
  cs::Vector<3> numbers = cs::Vector<3>::Zero();
  for (std::size_t k = 0; k < values.size(); ++k) {
    if (!values[k].is_constant()) fail(what, " takes numbers, which cannot depend on x, y or z");
    numbers[static_cast<cs::Index>(k)] = values[k](numbers);
  }
  return numbers;
}

[[nodiscard]] inline cs::Point<3> point_in(std::string_view list, const std::string& what) {
  return constants_of(expressions_in(list, "X,Y,Z", what), what);
}

/// The WHERE of a flag. Construction checks all that needs no grid.
class Place {
 public:
  Place(std::string_view where, const std::string& label, const Settings& settings)
      : text_(driver::trimmed(where)) {
    const std::optional<driver::Call> call = driver::call_in(where);
    const std::string argument(call ? call->argument : "");
    if (call && call->name == "face") {
      near_ = point_in(argument, label + ": face(...)");
    } else if (call && call->name == "stl") {
      const cs::SurfacePatch patch = cs::read_stl_patch(argument);
      selector_ = patch;
      file = argument;
      expected_area_ = patch.area();
    } else if (call && call->name == "solid") {
      if (settings.stl.empty() || argument.empty())
        fail(label, " needs --stl, and the name of a solid in that file");
      selector_ = cs::read_stl_patch(settings.stl, argument);
    } else {
      for (const char* word : {"face", "stl", "solid"}) {
        if (text_.find(word) != std::string::npos)
          fail(label, " must be ", word, "(...) alone, or a condition in x, y and z");
      }
      selector_ = formula::ShapeReader<3>(text_, formula::Use::selection).shape();
      is_condition_ = true;
    }
  }

  [[nodiscard]] const std::string& where() const { return text_; }

  std::string file;  // of its patch, if it has one

  /// Throws if it matches nothing, with `whereabouts` of the part.
  [[nodiscard]] cs::SelectedSurface<3> select(const cs::Domain<3>& domain, const std::string& label,
                                              const std::string& whereabouts,
                                              Warnings& warnings) const {
    cs::SelectedSurface<3> found =
        selector_ ? cs::select_surface(domain, *selector_) : cs::select_face(domain, near_);
    if (!(found.area > 0)) {
      fail(label, " matches no surface. ", whereabouts,
           is_condition_ ? ", and a condition needs some room, as in z<0.001 for a face at z=0"
                         : ", and a patch must lie on its surface");
    }
    if (!found.accuracy.cells.empty()) {
      warnings.add(text(label, " could not be placed exactly in ", found.accuracy.cells.size(),
                        " cell(s), one at ", triple_text(found.accuracy.cells[0].lower),
                        ": its area may be off by ", found.accuracy.area_error));
    }
    if (expected_area_ > 0 && std::abs(found.area - expected_area_) > 0.02 * expected_area_)
      warnings.add(text(label, " takes an area of ", found.area, ", but its triangles have ",
                        expected_area_, ": check that they lie on the surface"));
    if (!selector_) warn_if_far(domain, label, warnings);
    return found;
  }

 private:
  void warn_if_far(const cs::Domain<3>& domain, const std::string& label,
                   Warnings& warnings) const {
    const cs::Box<3> box = domain.space().box();
    const cs::Point<3> nearest = cs::nearest_material_point(domain, near_);
    if ((nearest - near_).norm() > 0.1 * (box.upper - box.lower).norm())
      warnings.add(text("the point of ", label, " is far from the part: it takes the face through ",
                        vector_text(nearest)));
  }

  std::string text_;
  std::optional<cs::Selector<3>> selector_;
  cs::Point<3> near_ = cs::Point<3>::Zero();  // if there is no selector
  double expected_area_ = 0;
  bool is_condition_ = false;
};

/// A domain, and the surfaces that have been selected on it. Load cases share them.
class Selections {
 public:
  /// The part lies within `bounds`.
  Selections(cs::Domain<3> its_domain, const cs::Box<3>& bounds, Warnings& warnings)
      : domain(std::move(its_domain)),
        whereabouts_(text("The part lies between ", vector_text(bounds.lower), " and ",
                          vector_text(bounds.upper))),
        warnings_(&warnings) {}

  /// A fresh start on what is left when the loose pieces are dropped.
  [[nodiscard]] Selections on_rest(const cs::Domain<3>& rest, Warnings& warnings) const {
    Selections result = *this;
    result.domain = rest;
    result.whereabouts_ = "It may lie on a piece that --drop-specks left out. " + whereabouts_;
    result.warnings_ = &warnings;
    result.found_.clear();
    return result;
  }

  [[nodiscard]] Warnings& warnings() const { return *warnings_; }

  const cs::SelectedSurface<3>& of(const Place& place, const std::string& label) {
    if (const auto known = found_.find(place.where()); known != found_.end()) return known->second;
    return found_[place.where()] = place.select(domain, label, whereabouts_, *warnings_);
  }

  cs::Domain<3> domain;

 private:
  std::string whereabouts_;
  Warnings* warnings_;
  std::map<std::string, cs::SelectedSurface<3>> found_;
};

}  // namespace part
