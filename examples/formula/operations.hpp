#pragma once

#include <array>
#include <cmath>
#include <cstdint>
#include <numbers>
#include <string_view>

/// The formulas in x, y and z that the drivers read.
namespace formula {

/// Ordered by the number of operands.
enum class Op : std::uint8_t {
  // clang-format off
  number, truth, variable,
  negative, logical_not, whole_power, abs, sign, rint, sqrt, exp, log, log2, log10,
  sin, cos, tan, asin, acos, atan, sinh, cosh, tanh, asinh, acosh, atanh,
  add, subtract, multiply, divide, power, atan2, min, max,
  angle_above, angle_below,  // atan2 for one sign of y, carried on smoothly past the x axis
  less, less_or_equal, equal, logical_and, logical_or,
  choose
  // clang-format on
};

/// One step of a formula. Its operands are earlier steps.
struct Node {
  Op op = Op::number;
  std::array<int, 3> operands{};
  double value = 0;  // of a constant, or a variable's axis, or a whole power's exponent

  [[nodiscard]] int arity() const {
    return op <= Op::variable ? 0 : op < Op::add ? 1 : op < Op::choose ? 2 : 3;
  }
  [[nodiscard]] bool is_constant() const { return op <= Op::truth; }
  [[nodiscard]] bool is_comparison() const { return op >= Op::less && op <= Op::equal; }
  [[nodiscard]] bool is_kink() const { return op == Op::abs || op == Op::min || op == Op::max; }
  [[nodiscard]] bool is_logic() const {
    return op == Op::logical_not || (op >= Op::less && op <= Op::logical_or);
  }
};

/// A function by its name. One without `arguments` takes any number.
struct Function {
  std::string_view name;
  Op op;
  int arguments = 1;
};

inline constexpr std::array<Function, 26> functions{{
    {"abs", Op::abs},     {"sign", Op::sign},      {"rint", Op::rint},   {"sqrt", Op::sqrt},
    {"exp", Op::exp},     {"log", Op::log},        {"ln", Op::log},      {"log2", Op::log2},
    {"log10", Op::log10}, {"sin", Op::sin},        {"cos", Op::cos},     {"tan", Op::tan},
    {"asin", Op::asin},   {"acos", Op::acos},      {"atan", Op::atan},   {"sinh", Op::sinh},
    {"cosh", Op::cosh},   {"tanh", Op::tanh},      {"asinh", Op::asinh}, {"acosh", Op::acosh},
    {"atanh", Op::atanh}, {"atan2", Op::atan2, 2}, {"min", Op::min, 0},  {"max", Op::max, 0},
    {"sum", Op::add, 0},  {"avg", Op::add, 0},
}};

[[nodiscard]] inline double whole_power(double base, double exponent) {
  double product = base;
  for (int k = static_cast<int>(exponent); k > 1; --k) product *= base;
  return product;
}

/// A step's value from those of its operands. `min` and `max` pass over what is not a number.
[[nodiscard, gnu::always_inline]] inline double apply(const Node& node, double a, double b,
                                                      double c) {
  switch (node.op) {
      // clang-format off
    case Op::number: case Op::truth: case Op::variable: return node.value;
    case Op::negative: return -a;
    case Op::logical_not: return a == 0 ? 1 : 0;
    case Op::whole_power: return whole_power(a, node.value);
    case Op::abs: return std::abs(a);
    case Op::sign: return a > 0 ? 1 : a < 0 ? -1 : 0;
    case Op::rint: return std::floor(a + 0.5);
    case Op::sqrt: return std::sqrt(a);
    case Op::exp: return std::exp(a);
    case Op::log: return std::log(a);
    case Op::log2: return std::log2(a);
    case Op::log10: return std::log10(a);
    case Op::sin: return std::sin(a);
    case Op::cos: return std::cos(a);
    case Op::tan: return std::tan(a);
    case Op::asin: return std::asin(a);
    case Op::acos: return std::acos(a);
    case Op::atan: return std::atan(a);
    case Op::sinh: return std::sinh(a);
    case Op::cosh: return std::cosh(a);
    case Op::tanh: return std::tanh(a);
    case Op::asinh: return std::asinh(a);
    case Op::acosh: return std::acosh(a);
    case Op::atanh: return std::atanh(a);
    case Op::add: return a + b;
    case Op::subtract: return a - b;
    case Op::multiply: return a * b;
    case Op::divide: return a / b;
    case Op::power: return std::pow(a, b);
    case Op::atan2: return std::atan2(a, b);
    case Op::angle_above: return std::atan2(-b, a) + std::numbers::pi / 2;
    case Op::angle_below: return std::atan2(b, -a) - std::numbers::pi / 2;
    case Op::min: return b < a || std::isnan(a) ? b : a;
    case Op::max: return b > a || std::isnan(a) ? b : a;
    case Op::less: return a < b ? 1 : 0;
    case Op::less_or_equal: return a <= b ? 1 : 0;
    case Op::equal: return a == b ? 1 : 0;
    case Op::logical_and: return a != 0 && b != 0 ? 1 : 0;
    case Op::logical_or: return a != 0 || b != 0 ? 1 : 0;
    case Op::choose: break;
      // clang-format on
  }
  return a != 0 ? b : c;
}

}  // namespace formula
