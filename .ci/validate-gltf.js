// @ts-check
// Runs the Khronos validator on the given .glb files, and fails on any error or warning.
const fs = require("node:fs");
const validator = require("gltf-validator");

/**
 * @param {string} path
 * @returns {Promise<boolean>}
 */
async function isValid(path) {
  const { issues } = await validator.validateBytes(new Uint8Array(fs.readFileSync(path)));
  console.log(`${path}: ${issues.numErrors} errors, ${issues.numWarnings} warnings`);
  const valid = issues.numErrors + issues.numWarnings === 0;
  if (!valid) console.error(issues.messages.slice(0, 10));
  return valid;
}

Promise.all(process.argv.slice(2).map(isValid)).then((results) => {
  process.exitCode = results.length > 0 && results.every(Boolean) ? 0 : 1;
});
