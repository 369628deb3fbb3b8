//! What the server refuses.

use std::io::Read;
use std::net::TcpStream;

use tungstenite::Message;

use super::*;

#[test]
fn it_listens_on_loopback_and_anywhere_else_only_with_tokens() {
    let folder = Folder::with_sales();
    let site = Site::of(&folder, &[]);
    let port = site.0.authority.strip_prefix("127.0.0.1:").unwrap();
    folder.run(&["serve", "d.toml", "--port", port]).fails_saying(&["cannot listen", port]);
    // Each is refused before it listens.
    for options in [&["--bind", "0.0.0.0"][..], &["--host", "charts.example"], &["--tokens"]] {
        folder.run(&[&["serve", "d.toml", "--port", "0"], options].concat()).fails_saying(&["provis token issue"]);
    }
}

#[test]
fn a_token_is_needed_for_all_but_the_page_and_fixes_the_author_until_it_is_revoked() {
    let folder = Folder::with_sales();
    let [first, second] = ["first", "second"].map(|name| format!("Bearer {}", issue(&folder, name)));
    let site = Site::of(&folder, &["--tokens"]);
    let status = |token: &str, request: &str, body| {
        site.send(request, &[("Authorization", token), ("Provis-Name", "first")], body).0
    };
    for path in ["dashboard", "tables", "views/cities", "comments", "comments/1/picture.svg", "selections", "visits"] {
        assert_eq!(
            ["", "Bearer wrong"].map(|token| status(token, &format!("GET /api/{path}"), Value::Null)),
            [401; 2],
            "{path}"
        );
    }
    assert!(
        ["/page/socket", "/api/follow"].iter().all(|path| site
            .0
            .socket(path, &[])
            .unwrap_err()
            .to_string()
            .contains("401"))
    );
    assert_eq!(status("", "GET /", Value::Null), 200);

    let selection = json!({"table": "sales", "where": "true", "digest": site.send("GET /api/tables", &[("Authorization", &first)], Value::Null).1[0]["digest"]});
    assert_eq!(status(&second, "POST /api/comments", json!({"text": "Mine"})), 200);
    assert_eq!(status(&second, "POST /api/trails", json!({"name": "Tour", "stops": [{"link": TWENTIES}]})), 200);
    assert_eq!(status(&second, "PUT /api/selections/all", selection.clone()), 200);
    assert_eq!(
        site.send("GET /api/comments", &[("Authorization", &first)], Value::Null).1["comments"][0]["author"],
        "second"
    );
    for (request, body) in [
        ("PATCH /api/comments/1", json!({"text": "Changed"})),
        ("DELETE /api/comments/1", Value::Null),
        ("DELETE /api/trails/1", Value::Null),
        ("PUT /api/selections/all", selection),
        ("DELETE /api/selections/all", Value::Null),
    ] {
        assert_eq!([&first, &second].map(|token| status(token, request, body.clone())), [403, 200], "{request}");
    }

    let mut visitor = site.0.visit(&[("Authorization", &second)]).unwrap();
    folder.run(&["token", "revoke", "d.toml", "second"]).succeeds();
    assert_eq!([&first, &second].map(|token| status(token, "GET /api/comments", Value::Null)), [200, 401]);
    assert!(visitor.wait_until(|_| false).unwrap_err().to_string().contains("token"));
    assert_eq!(folder.run(&["token", "list", "d.toml"]).succeeds().out, "first\n");
    folder.run(&["token", "revoke", "d.toml", "frist"]).fails_saying(&["`first`"]);
    for file in folder.path("provis/discussions").read_dir().unwrap() {
        assert!(!String::from_utf8_lossy(&std::fs::read(file.unwrap().path()).unwrap()).contains(&first[7..]));
    }
}

#[test]
fn a_request_must_name_this_server_and_come_from_its_own_page() {
    let folder = Folder::with_sales();
    let site = Site::of(&folder, &[]);
    let own = format!("http://{}", site.0.authority);
    for (header, expected) in [
        (("Host", "localhost:9"), 200),
        (("Host", "[::1]"), 200),
        (("Host", "charts.example"), 403),
        (("Host", "127.0.0.1.example"), 403),
        (("Host", "charts.example@localhost"), 403),
        (("Origin", &own), 200),
        (("Origin", "http://charts.example"), 403),
        (("Origin", "http://127.0.0.1:9"), 403),
        (("Origin", "null"), 403),
        (("Sec-Fetch-Site", "cross-site"), 403),
    ] {
        assert_eq!(site.send("GET /api/comments", &[header], Value::Null).0, expected, "{header:?}");
    }
    assert!(
        site.0.socket("/page/socket", &[("Origin", "http://charts.example")]).unwrap_err().to_string().contains("403")
    );
    site.0.socket("/page/socket", &[("Origin", &own)]).unwrap();
    assert_eq!(site.send("GET /page/../d.toml", &[], Value::Null).0, 404);
    let page = site.try_send("GET /", &[], "").unwrap();
    assert!(page.headers()["content-security-policy"].to_str().unwrap().contains("script-src 'self';"));
}

#[test]
fn a_condition_reads_only_the_dashboards_tables_and_writes_nothing() {
    let folder = Folder::with_sales();
    let site = Site::of(folder.write("private.csv", "amount\n25\n"), &[]);
    let (mut visitor, digest) = (site.visit(), site.digest("sales"));
    let publish =
        |sql: &str| site.send("PUT /api/selections/s", &[], json!({"table": "sales", "digest": digest, "where": sql}));
    assert_eq!(publish("amount > (SELECT avg(amount) FROM sales)").1["rows"], 4);
    for sql in [
        "amount IN (SELECT amount FROM 'private.csv')",
        "amount IN (SELECT amount FROM read_csv('private.csv'))",
        "amount IN (SELECT value FROM generate_series(1, 1000000000000))",
        "city IN (SELECT table_name FROM information_schema.tables)",
        "true; COPY sales TO 'out.csv'",
        "true; DROP TABLE sales",
        "amount IN (WITH RECURSIVE n AS (SELECT 1 AS i UNION ALL SELECT i + 1 FROM n) SELECT i FROM n)",
        "length(repeat(city, 1000000000)) > 0",
        &format!("amount IN ({})", ["1"; 3000].join(",")),
    ] {
        let (status, answer) = publish(sql);
        assert!(status == 400 && !answer.to_string().contains(folder.path("").to_str().unwrap()), "{sql}: {answer}");
        assert!(visitor.apply(&[json!({"do": "where", "view": "amounts", "sql": sql})]).is_err(), "{sql}");
    }
    for event in [json!({"do": "export", "to": "out.svg"}), json!({"do": "reload"})] {
        assert!(visitor.apply(&[event]).unwrap_err().to_string().contains("cannot send"));
    }
    assert!(!folder.path("out.csv").exists() && !folder.path("out.svg").exists());
    assert_eq!(site.get("views/cities").as_array().unwrap().len(), 4);
}

#[test]
fn a_condition_is_stopped_at_its_limits_of_time_and_memory() {
    let folder = Folder::with_sales();
    let sales: String = (0..3000).map(|at| format!("2024-01-01,c{at},{at}\n")).collect();
    let site = Site::of(folder.write("sales.csv", format!("day,city,amount\n{sales}")), &[]);
    let digest = site.digest("sales");
    let publish = |sql: &str| {
        site.send("PUT /api/selections/s", &[], json!({"table": "sales", "digest": digest, "where": sql})).1
    };
    let slow = publish(
        "amount < (SELECT max(a.amount + b.amount * c.amount - d.amount) FROM sales a, sales b, sales c, sales d)",
    );
    assert!(slow["error"].as_str().unwrap().contains("ran for more than 5s"), "{slow}");
    assert_eq!(publish("amount < 7")["rows"], 7);

    let options = provis_dashboard::Options { guests: Some((1 << 20, std::time::Duration::MAX)), ..Default::default() };
    let spec = provis_model::spec::Spec::read(&folder.path("d.toml")).unwrap();
    let replica = provis_dashboard::Dashboard::open(&spec, &options).unwrap().replica();
    let large = "amount < (SELECT median(a.amount * b.amount) FROM sales a, sales b)";
    assert!(replica.rows_where(&replica.tables()[0], large).unwrap_err().message().contains("memory"));
}

#[test]
fn bodies_and_messages_have_a_limit_of_size() {
    let folder = Folder::with_sales();
    let site = Site::of(&folder, &[]);
    let padded = |length: usize| format!(r#"{{"text": "x"{}}}"#, " ".repeat(length - 13));
    let status =
        |length| site.try_send("POST /api/comments", &[("Provis-Name", "first")], &padded(length)).unwrap().status();
    assert_eq!([status(1 << 20), status((1 << 20) + 1)], [200, 413]);
    let mut visitor = site.visit();
    assert!(visitor.ask(json!({"is": "type", "text": "x".repeat(1 << 20)})).is_err());
    assert!(visitor.ask(json!({"is": "escape"})).is_err());
}

/// A slow machine may take longer to go past a rate, so each goes on until it does.
#[test]
fn requests_writes_and_messages_have_a_limit_of_rate() {
    let folder = Folder::with_sales();
    let site = Site::of(&folder, &[]);
    let mut socket = site.0.socket("/page/socket", &[]).unwrap();
    let flood = (0..20_000).try_for_each(|_| socket.write(Message::text(r#"{"is":"drawn"}"#)));
    let said = std::iter::from_fn(|| socket.read().ok()).any(|message| message.to_string().contains("429"));
    assert!(said || flood.is_err());
    for (request, most) in [("DELETE /api/comments/1", 10), ("GET /page/icon.svg", 100)] {
        let mut answers = (0..20_000).map(|_| site.try_send(request, &[], "").unwrap());
        let refused = answers.find(|own| own.status() == 429).unwrap();
        assert!(String::from_utf8_lossy(refused.body()).contains(&format!("at most {most} ")));
        assert_eq!(refused.headers()["retry-after"], "1");
    }
    eventually("the allowance is back", || (site.send("GET /api/comments", &[], Value::Null).0 == 200).then_some(()));
}

#[test]
fn connections_and_visitors_have_a_limit_of_number() {
    let folder = Folder::with_sales();
    let site = Site::of(&folder, &[]);
    let mut open = Vec::from_iter((0..=256).map(|_| TcpStream::connect(&site.0.authority).unwrap()));
    let mut answer = String::new();
    open.pop().unwrap().read_to_string(&mut answer).unwrap();
    assert!(answer.starts_with("HTTP/1.1 503") && answer.ends_with("open\"}"), "{answer}");
    drop(open);
    let mut visitors = Vec::from_iter((0..64).map(|_| eventually("there is room", || site.0.visit(&[]).ok())));
    let mut socket = site.0.socket("/page/socket", &[]).unwrap();
    assert!(socket.read().unwrap().to_string().contains("64 visitors"));
    visitors.pop();
    eventually("a seat is free", || site.0.visit(&[]).ok());
}
