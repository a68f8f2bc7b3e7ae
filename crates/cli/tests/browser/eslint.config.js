import js from "@eslint/js";

export default [
  js.configs.recommended,
  // tsc knows the globals of browsers and of Node.js, and reports what is undefined.
  { rules: { "no-undef": "off", curly: "error", eqeqeq: "error", "prefer-const": "error", "max-len": ["error", 120] } },
];
