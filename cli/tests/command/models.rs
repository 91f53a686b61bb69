//! Running and checking one model.

use std::{fs, io::Read, process::Stdio};

use serde_json::{Value, json};

use super::{Folder, SHRUB};

#[test]
fn flags_choose_the_steps_the_seed_and_the_values() {
    let folder = Folder::with(SHRUB);
    assert_eq!(
        folder.printed("run model.rgg --method grow --steps 3 --then report --seed 1"),
        "7 180.0 985\n"
    );
    assert_eq!(
        folder.printed("run model.rgg --steps 0 --then report --seed 42 --set ANGLE=10"),
        "0 20.0 130\n"
    );
}

#[test]
fn a_comment_line_gives_defaults_that_flags_replace() {
    let folder =
        Folder::with(&format!("// xl run --method grow --steps 2 --then report --seed 1\n{SHRUB}"));
    assert_eq!(folder.printed("run model.rgg"), "3 180.0 985\n");
    assert_eq!(folder.printed("run model.rgg --steps 4"), "15 180.0 985\n");
    assert_eq!(folder.printed("run model.rgg --steps 0"), "");
    Folder::with("// xl run --export stolen.png").fails(
        "run model.rgg",
        1,
        &["comment line", "--export"],
    );
}

#[test]
fn the_summary_counts_by_exact_type_and_bounds_the_locations() {
    let folder = Folder::with(&SHRUB.replace("RU(ANGLE) M(1)", "Translate(-2, 3, 0)"));
    folder.printed("run model.rgg --method grow --steps 2 --summary s.json");
    let expected = json!({
        "steps": 2,
        "nodes": { "Bud": 4, "F": 3, "Translate": 3 },
        "bounds": { "min": [-4.0, 0.0, 0.0], "max": [0.0, 6.0, 2.0] },
    });
    assert_eq!(folder.json("s.json"), expected);
}

#[test]
fn a_model_can_end_its_own_run() {
    let folder = Folder::with("int n; public void run() { if (++n == 3) stop(); }");
    folder.printed("run model.rgg --steps 10 --summary s.json");
    assert_eq!(folder.json("s.json")["steps"], 3);
}

#[test]
fn exports_are_the_same_bytes_on_any_number_of_threads() {
    let folder = Folder::with("");
    for threads in [1, 2] {
        folder.printed(&format!(
            "run koch --steps 1 --threads {threads} --export {threads}.png --export {threads}.GLB"
        ));
    }
    assert!(
        folder.read("1.png").starts_with(b"\x89PNG") && folder.read("1.GLB").starts_with(b"glTF")
    );
    assert!(
        folder.read("1.png") == folder.read("2.png")
            && folder.read("1.GLB") == folder.read("2.GLB")
    );
}

#[test]
fn a_chain_of_a_million_nodes_is_built_measured_exported_and_dropped() {
    let folder = Folder::with(
        "module Tip;
        protected void init() [ Axiom ==> for (1:999999) ( F(0.5) ) Tip; ]
        public void run() { println(location(first((* Tip *))).z + \" \" + count((* ^ (>)+ F *))); }
        public void fell() { [ (* ^ *) F ==>> ; ] derive(); println(count((* Node *))); }",
    );
    assert_eq!(
        folder.printed("run model.rgg --summary s.json --export chain.glb"),
        "499999.5 999999\n"
    );
    assert_eq!(folder.json("s.json")["bounds"]["max"][2], 499_999.5);
    assert!(fs::metadata(folder.0.path().join("chain.glb")).unwrap().len() > 50_000_000);
    assert_eq!(folder.printed("run model.rgg --method fell"), "1\n");
}

#[test]
fn wrong_usage_is_status_2() {
    let folder = Folder::with(SHRUB);
    folder.fails("run model.rgg", 2, &["--method", "grow, report"]);
    folder.fails("run model.rgg --method grow --export plant.bmp", 2, &["plant.bmp", ".glb"]);
    folder.fails("run model.rgg --set ANGLE", 2, &["NAME=VALUE"]);
    folder.fails("run model.rgg --method grow --summary model.rgg", 2, &["overwrite"]);
    assert_eq!(folder.read("model.rgg"), SHRUB.as_bytes());
}

#[test]
fn a_fault_in_the_input_is_status_1_with_advice() {
    let folder = Folder::with(SHRUB);
    folder.fails("run model", 1, &["did you mean `model.rgg`?"]);
    folder.fails("run tre", 1, &["bundled model `tree`"]);
    folder.fails("run model.rgg --method gro", 1, &["did you mean `grow`?"]);
    folder.fails("run model.rgg --method grow --set ANGEL=3", 1, &["did you mean `ANGLE`?"]);
    folder.fails("run model.rgg --method grow --set ANGLE=3,5", 1, &["decimals with a point"]);
    folder.fails("run model.rgg --method grow --export missing/plant.png", 1, &["missing"]);
    folder.fails(
        "run model.rgg --method grow --steps 99 --max-nodes 1000",
        1,
        &["limit of 1000 nodes", "model.rgg:6:"],
    );
}

#[test]
fn a_run_time_error_shows_the_call_stack_after_what_was_printed() {
    let folder = Folder::with(
        "int share(int n) { return 10 / n; }\npublic void run() { println(share(5)); println(share(0)); }",
    );
    folder.fails(
        "run model.rgg",
        1,
        &["/ by zero", "share at model.rgg:1:27", "run at model.rgg:2:48"],
    );
    assert_eq!(folder.xl("run model.rgg").out, "2\n");
}

#[test]
fn check_reports_without_running() {
    assert_eq!(Folder::with("{ println(1); }").xl("check model.rgg").out, "");
    let folder = Folder::with("module Bud;\npublic void run() [ Bud ==> Budd; ]");
    folder.fails("check model.rgg", 1, &["model.rgg:2:29", "Bud ==> Budd;", "did you mean `Bud`?"]);
    let outcome = folder.xl("check model.rgg --json");
    let message = &serde_json::from_str::<Value>(&outcome.out).unwrap()[0];
    assert_eq!(
        (outcome.status, &message["line"], &message["column"], &message["end_column"]),
        (1, &json!(2), &json!(29), &json!(33))
    );
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    let folder = Folder::with("public void run() { while (true) println(\"again\"); }");
    let mut child = folder
        .command("run model.rgg")
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 6]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr), (Some(0), Vec::new()));
}

#[test]
fn a_model_reads_the_files_of_its_own_folder_and_no_others() {
    let model = "const String FILE = \"a.txt\"; public void run() { println(FILE.endsWith(\"obj\") ? PolygonMesh.read(FILE).getTriangleCount() + \"\" : readLines(FILE)[1]); }";
    let folder = Folder::with("").and("secret.txt", "a\nb");
    fs::create_dir(folder.0.path().join("inner")).unwrap();
    let folder = folder
        .and("inner/m.rgg", model)
        .and("inner/a.txt", b"one\r\nGr\xf6\xdfe\r\n")
        .and("inner/b.obj", "v 0 0 0\nf 1 2 3");
    assert_eq!(folder.printed("run inner/m.rgg"), "Größe\n");
    folder.fails(
        "run inner/m.rgg --set FILE=../secret.txt",
        1,
        &["reads nothing outside it", "--allow-read"],
    );
    assert_eq!(
        folder.printed("run inner/m.rgg --set FILE=../secret.txt --allow-read secret.txt"),
        "b\n"
    );
    folder.fails(
        "run inner/m.rgg --set FILE=none.txt",
        1,
        &["cannot read `none.txt`", "inner` has no such file"],
    );
    folder.fails(
        "run inner/m.rgg --set FILE=b.obj",
        1,
        &["`b.obj`: in line 2, `2` is none of the 1 vertices"],
    );
}

#[test]
fn a_model_with_a_startup_runs_itself_unless_it_is_stepped() {
    let folder = Folder::with(
        "import java.io.*;
        protected void startup() { if (Main.getProperty(\"headless\") != null) runLater(null); }
        protected void run(Object info) { clearConsole(); clearConsole(); new FileWriter(\"C:/x/\" + Main.getArg(0), true).write(\"1\"); System.exit(0); }
        public void run() { print(\"step\"); }",
    );
    assert_eq!(folder.printed("run model.rgg --steps 1"), "step");
    let outcome = folder.xl("run model.rgg --export f-#.png --size 8x8 -- a.txt");
    assert_eq!(
        (outcome.status, outcome.err.matches("`clearConsole` does nothing").count()),
        (0, 1)
    );
    assert!(outcome.err.contains("writes to `C:/x/` goes to `xl-output`"), "{}", outcome.err);
    assert_eq!((outcome.out, folder.text("xl-output/a.txt")), (String::new(), "1".into()));
}

#[test]
fn timings_name_the_rule_that_takes_the_time_and_native_code_changes_nothing() {
    let folder = Folder::with(
        "double x; public void run() [\n ^ ::> for (1:3000000) x += Math.sqrt(x + 1);\n { print(x); } ]",
    );
    let outcome = folder.xl("run model.rgg --timings");
    assert!(outcome.err.contains("model.rgg:2  a rule in run"), "{}", outcome.err);
    assert_eq!(outcome.out, folder.printed("run model.rgg --no-jit"));
}

#[test]
fn there_are_completions() {
    assert!(Folder::with("").printed("completions bash").contains("--allow-read"));
}

#[test]
fn an_output_spares_a_file_that_the_model_has_read() {
    let mesh = "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3";
    let folder = Folder::with(
        "public void run() { readLines(\"w.csv\"); PolygonMesh.read(\"a.obj\"); [ Axiom ==> F(1); ] }",
    )
    .and("w.csv", "7")
    .and("a.obj", mesh);
    folder.fails(
        "run model.rgg --record n=1 --csv w.csv --plot p.svg --export a.obj --export b.obj",
        2,
        &["overwrite the input `w.csv`", "overwrite the input `a.obj`"],
    );
    assert!(folder.has("p.svg") && folder.has("b.obj"));
    folder.fails("sweep model.rgg --record n=1 --csv w.csv", 2, &["overwrite the input `w.csv`"]);
    assert!(folder.text("w.csv") == "7" && folder.text("a.obj") == mesh);
    assert!(!folder.has("w.csv.part"));
}

#[test]
fn a_value_that_init_replaces_is_warned_of_once() {
    let folder = Folder::with(
        "float rate = 1; int n; class Late { static int N = 1; }\nprotected void init() { rate = 0.5; }\npublic void run() { n += Late.N; }",
    );
    folder.fails("run model.rgg --set rate=3", 0, &["model.rgg:2:", "`rate` was set"]);
    folder.printed("run model.rgg --set rate=0.5 --set n=2 --set N=3");
    let sweep = folder.xl("sweep model.rgg --set rate=2,3 --record n=n --csv t.csv");
    assert_eq!(sweep.err.matches("`rate` was set").count(), 1);
}

#[test]
fn a_note_names_the_file_whose_method_is_run() {
    let model = "protected void init() {} public void run() {}";
    let folder = Folder::with("");
    fs::create_dir(folder.0.path().join("two")).unwrap();
    let folder = folder.and("two/a.rgg", model).and("two/b.rgg", model);
    folder.fails("run two", 0, &["a.rgg` makes the steps", "b.rgg`"]);
    folder.and("two/b.rgg", "public void other() {}").printed("run two");
}

#[test]
fn a_fault_names_its_step_and_the_snapshot_that_it_costs() {
    let folder = Folder::with("int n = 3; public void run() { println(6 / --n); }");
    folder.fails(
        "run model.rgg --steps 5 --save s.xlsnap",
        1,
        &["in step 3", "`s.xlsnap` is not written"],
    );
    assert!(!folder.has("s.xlsnap"));
}

#[test]
fn the_rehearsal_of_a_film_is_silent() {
    let folder = Folder::with(
        "import java.io.*; public void run() { new FileWriter(\"a.txt\").write(\"1\"); }",
    );
    let told = folder.xl("run model.rgg --export f-#.png --size 8x8").err;
    assert!(told.matches("goes to").count() == 1 && told.contains("`xl-output`"), "{told}");
}
