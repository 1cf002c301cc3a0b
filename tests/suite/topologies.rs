//! Topology files, and placing nodes on them.

use driftline::internals::{TopologyOptions, read_topology};
use proptest::prelude::*;
use serde_json::json;

use crate::support::*;

/// From A, it is 2 ms to B and 3 more to C.
const FORMS: &[&str] = &[
    "# Shadow\ngraph [ node [ id 0 label \"A\" graphics [ x 1 ] ] node [ id 1 label \"B\" ] node [ id 2 label \"&#67;\" ]\n\
     edge [ source 0 target 0 latency \"1 ms\" ] edge [ source 0 target 1 latency \"9 ms\" ] edge [ source 1 target 0 latency \"2000 us\" ]\n\
     edge [ source 1 target 2 delay 3 ] ]",
    "<?xml version='1.0'?><graphml xmlns='http://graphml.graphdrawing.org/xmlns'><key id='d' for='edge' attr.name='Delay'><default>3</default></key>\
     <graph><node id='A'/><node id='B'/><node id='C'/><edge source='A' target='B'><data key='d'>2</data></edge><edge source='B' target='C'/></graph></graphml>",
    r#"{"nodes": [{"name": "A"}, {"name": "B"}, {"name": "C"}], "links": [{"source": 0, "target": 1, "dist": 400}, {"source": "B", "target": "C", "rtt": 6}]}"#,
    "A B,+Town7 2\nB,+Town7 A 2\nB,+Town7 C 3\n",
    "from,to,ms\nA,B,2\nB,C,3\n",
    "owner;To;From;Latency (us);\nx;B;A;2000,0;\ny;C;B;3000,0;\n",
    "src,dst,cost,distance_km\nA,B,1,400\nB,C,1,600\n",
    "city_a,city_b,rtt_s\nA,B,0.004\nB,C,0.006\n",
    "A B {'delay': 2, 'kind': 'sea cable'}\nB C {'delay': np.float64(3.0)}\n",
    "A 1\nB {'delay': 2}\nB 1\nC {'delay': 3}\nC 0\n",
    "<graphml><key id='d' attr.name='latency'><desc>7</desc><default>3</default></key><graph edgedefault='directed'><node id='A'/><node id='B'/><node id='C'/>\
     <edge source='A' target='B'><data key='d'>9</data></edge><edge source='B' target='A' directed='false'><data key='d'>2</data></edge><edge source='B' target='C'/></graph></graphml>",
    "graph [ node [ id 0 label \"A\" host_bandwidth_up \"1 Gbit\" ] node [ id 1 label \"B\" ] node [ id 2 label \"C\" ]\n\
     edge [ source 0 target 1 latency \"0.002\" ] edge [ source 1 target 2 latency \"3 milliseconds\" ] ]",
    r#"{"nodes": [{"id": "A"}, {"id": "B"}, {"id": "C"}], "adjacency": [[{"id": "B", "delay": 2}], [{"id": "C", "delay": 3}], []]}"#,
    r#"{"A": {"B": {"delay": 2}}, "B": {"A": {"delay": 2}, "C": {"delay": 3}}, "C": {}}"#,
    r#"{"data": {"A": {"B": 4, "C": null}, "B": {"A": 4, "C": 6}, "C": {"B": 6}}}"#,
    r#"{"names": ["A", "B", "C"], "ms": [[0, 4, null], [4, 0, 6], [null, 6, 0]]}"#,
    r#"[{"from": "A", "to": "B", "latency_ms": 2}, {"from": "B", "to": "C", "latency_ms": 3}]"#,
    "| us | A | B |\n|---|---|---|\n| **A** | | 4000 |\n| **B** | 4000 | |\n| **C** | | 6000 |\n",
    "place,A,B,C,mean,note\nA,0,4,,4,x\nB,4,0,6,5,y\nC,,6,0,6,z\nTotal,4,10,6,15,w\n",
    ",A,B,C\nA,,,\nB,4,,\nC,,6,\n",
    r#"{"source": {"0": "A", "1": "B"}, "target": {"0": "B", "1": "C"}, "latency": {"0": 2, "1": 3}}"#,
    "# from to delay_us\nA B 2000\nB C 3000\n",
    "id,site_a,site_b,rtt_ms,bandwidth\n1,A,B,4,100\n2,B,C,6,100\n",
    "ort_a;ort_b;Latenz (ms)\nA;B;2,0\nB;C;3,0\n",
    ",A,B,C,\nA,0,4,,\nB,40,0,6,\nC,-1,6,0.3,\n",
];

/// The delay in ms from a source at one place to a repository at another.
fn delay(file: &str, options: &str, from: &str, to: &str) -> Result<f64, driftline::Error> {
    let scenario = format!(
        r#"(duration: "9s", network: File(path: "net", {options}), sources: [(name: "s", at: "{from}", items: Inline({{"x": [(0, 0), (1, 1)]}}))],
            repositories: [(name: "r", at: "{to}", wants: All(0))])"#
    );
    let here = folder(&[("s.ron", &scenario), ("net", file)]);
    Ok(driftline::run(&driftline::Scenario::load(here.path().join("s.ron"))?)?.latency_ms.max)
}

#[test]
fn every_format_gives_the_same_network() {
    for form in FORMS {
        assert_eq!(delay(form, "", "A", "C").unwrap(), 5.0, "{form}");
        let found = json(folder(&[("net", form)]).path(), &["inspect", "net"]);
        assert_eq!([&found["nodes"], &found["links"], &found["components"]], [3, 2, 1], "{form}");
    }
}

#[test]
fn a_matrix_is_asymmetric_and_takes_no_detour() {
    let matrix = "x;A;B;C\nA;0;2;50\nB;8;0;2\nC;50;2;0\n";
    let delays = [("", "A", "B"), ("", "B", "A"), ("", "A", "C"), ("round_trip: false, unit: \"us\"", "A", "C")];
    assert_eq!(delays.map(|(options, from, to)| delay(matrix, options, from, to).unwrap()), [1.0, 4.0, 25.0, 0.05]);
}

#[test]
fn a_matrix_without_names_numbers_its_places() {
    let delays =
        ["0,4,9\n4,0.1,6\n9,6,0\n", "[[0, 4, 9], [4, 0, 6], [9, 6, 0]]", ",1,2,3\n1,0,4,9\n2,4,0,6\n3,9,6,0\n"];
    assert_eq!(delays.map(|matrix| delay(matrix, "", "2", "3").unwrap()), [3.0; 3]);
    let edge_lists = ["0 1 10\n0 3 40\n1 2 20\n2 3 30\n", "1 2 10\n1 3 20\n2 3 30\n"];
    assert_eq!(edge_lists.map(|links| delay(links, "", "2", "3").unwrap()), [30.0; 2]);
}

#[test]
fn a_trace_whose_first_readings_are_among_its_times_is_no_matrix() {
    let rows: String = (0..30).map(|time| format!("{time},{},{}\n", 20 + time % 2, 25 - time % 3)).collect();
    assert_eq!(json(folder(&[("t", &rows)]).path(), &["inspect", "t"])["span_s"], 29.0);
}

#[test]
fn a_doubt_about_the_delay_is_said_with_its_option() {
    let files = [
        ("two", "from,to,price,age\nA,B,1,2\n"),
        ("one", "from,to,weight,packet_loss\nA,B,7,0.5\n"),
        ("commas", "from,to,km\nA,B,\"1,200\"\n"),
        ("none.json", r#"{"nodes": [{"id": 1}, {"id": 2}], "links": []}"#),
    ];
    let here = folder(&files);
    assert_refused(here.path(), &["inspect", "two"], &["two:1", "`price` or `age`", "--delay"]);
    assert_eq!(json(here.path(), &["inspect", "two", "--delay", "age"])["delay_ms"]["max"], 2.0);
    let warnings = json(here.path(), &["inspect", "one"])["warnings"].to_string();
    assert!(warnings.contains("`weight` is taken as") && warnings.contains("`packet_loss` is ignored"), "{warnings}");
    assert_refused(here.path(), &["inspect", "commas"], &["`1,200`", "thousands"]);
    assert_refused(here.path(), &["inspect", "none.json"], &["2 places and no links"]);
    assert_eq!(delay("from,to,rtt\nA,B,40\n", "round_trip: true", "A", "B").unwrap(), 20.0);
}

const ZOO: &str = r#"graph [
    node [ id 0 label "Pole" Latitude 90 Longitude 0 ] node [ id 1 label "Twin" Latitude 0 Longitude 0 ]
    node [ id 2 label "Twin" Latitude 0 Longitude 0 ] node [ id 3 label "Nowhere" ] node [ id 4 label "Island" ]
    edge [ source 0 target 1 ] edge [ source 1 target 2 ] edge [ source 2 target 3 ]
]"#;

/// A quarter of the way round the Earth is 10,007.5 km.
#[test]
fn delay_comes_from_distance_and_else_from_the_fallback() {
    assert!((delay(ZOO, "", "pole", "Twin#2").unwrap() - 50.0377).abs() < 1e-3);
    assert_eq!(delay(ZOO, "fallback: \"7ms\"", "Twin#1", "Nowhere").unwrap(), 7.0);
    let found = json(folder(&[("net", ZOO)]).path(), &["inspect", "net"]);
    assert_eq!(
        (&found["components"], &found["delays_from"]),
        (&json!(2), &json!({"file": 0, "distance": 2, "fallback": 1}))
    );
    assert!(found["warnings"][0].as_str().unwrap().contains("fallback"));
}

#[test]
fn a_place_must_be_one_and_within_reach() {
    for (to, phrase) in [
        ("Twin", "any of 2 places"),
        ("Nowere", "did you mean `Nowhere`?"),
        ("Island", "no path leads from here to `Pole`"),
    ] {
        let error = delay(ZOO, "", "Pole", to).unwrap_err().to_string();
        assert!(error.contains(phrase) && error.contains("s.ron:2:"), "{error}");
    }
}

#[test]
fn unpinned_nodes_stay_within_reach_of_the_source() {
    let here = folder(&[("net", ZOO)]);
    stdout(here.path(), &["init", "--topology", "net"]);
    for seed in 1..6 {
        let report =
            json(here.path(), &["run", "scenario.ron", "--set", &format!("seed={seed}"), "--set", "duration=5m"]);
        assert!(
            report["latency_ms"]["max"].as_f64().unwrap() < 300.0
                && report["fidelity_percent"].as_f64().unwrap() > 99.0
        );
    }
}

#[test]
fn broken_and_deeply_nested_files_are_refused_at_their_line() {
    for (text, phrase) in [
        ("graph [\n node [ id 0 ]\n edge [ source 0 target 7 ] ]".to_owned(), "net:3"),
        ("graph [\n node [ id 0 ]".to_owned(), "is not closed"),
        ("graph [ ".repeat(100_000), "nested more than"),
        ("<a>".repeat(100_000), "nested more than"),
        ("{\"nodes\":[".repeat(100_000), "recursion limit"),
    ] {
        assert_refused(folder(&[("net", &text)]).path(), &["inspect", "net"], &[phrase]);
    }
}

proptest! {
    #![proptest_config(seeded(600))]
    #[test]
    fn a_damaged_topology_is_read_with_two_way_links_or_refused(bytes in random::damaged(FORMS)) {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, bytes).unwrap();
        match read_topology(file.path(), &TopologyOptions::default()) {
            Ok(topology) => prop_assert!(topology.delays.keys().all(|&(from, to)| topology.delays.contains_key(&(to, from)))),
            Err(error) => prop_assert!(error.to_string().contains("help:")),
        }
    }
}
