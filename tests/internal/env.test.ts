import assert from "node:assert/strict";
import process from "node:process";
import { test } from "node:test";
import { readEnv } from "../../internal/host/env.ts";

test("a variable is read as it is now, and an unset one is undefined", () => {
  process.env.NETKIT_TEST_VALUE = "né";
  assert.equal(readEnv("NETKIT_TEST_VALUE"), "né");
  delete process.env.NETKIT_TEST_VALUE;
  assert.deepEqual([readEnv("NETKIT_TEST_VALUE"), readEnv("toString")], [undefined, undefined]);
});

if (globalThis.Deno) {
  test("without Deno's permission, the environment and files give an OsError that names the flag", (t) => {
    const host = new URL("../../internal/host/", import.meta.url);
    const script = Deno.makeTempFileSync({ suffix: ".js" });
    t.after(() => Deno.removeSync(script));
    const source = `
      import { readEnv } from "${host}env.ts";
      import { readableFileSize } from "${host}files.ts";
      for (const read of [readEnv, readableFileSize]) {
        try { read("a"); } catch (error) { console.log(error.name, error.code, error.message); }
      }`;
    Deno.writeTextFileSync(script, source);
    const { stdout } = new Deno.Command(Deno.execPath(), { args: ["run", "--no-config", script] }).outputSync();
    const output = new TextDecoder().decode(stdout);
    assert.match(output, /^OsError EACCES .*--allow-env.*\nOsError EACCES .*--allow-read/);
  });
}
