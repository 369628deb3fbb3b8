//! Publishes a selection to a served dashboard, and prints a view's rows each time that others' selections change.
//!
//! `cargo run -p provis-server --example client -- localhost:8700 ontime "dep_delay > 60" airlines`

use serde_json::{Value, json};
use tungstenite::{ClientRequestBuilder, Message};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

fn main() -> Result<()> {
    let arguments = Vec::from_iter(std::env::args().skip(1));
    let [server, table, condition, view] = &arguments[..] else {
        return Err("give HOST:PORT TABLE CONDITION VIEW".into());
    };
    let token = format!("Bearer {}", std::env::var("PROVIS_TOKEN").unwrap_or_default());
    let agent = ureq::Agent::from(ureq::Agent::config_builder().proxy(None).build());
    let get = |path: &str| -> Result<Value> {
        let answer = agent.get(format!("http://{server}/api/{path}")).header("Authorization", &token).call()?;
        Ok(serde_json::from_reader(answer.into_body().into_reader())?)
    };

    // A program with a copy of the table works the digest out from that. This one has none, and trusts the server's.
    let tables = get("tables")?;
    let found = tables.as_array().into_iter().flatten().find(|own| own["name"] == *table).ok_or("no such table")?;
    let selection = json!({"name": "example", "table": table, "digest": found["digest"], "where": condition});

    let request = ClientRequestBuilder::new(format!("ws://{server}/api/follow").parse()?);
    let (mut socket, _) = tungstenite::connect(request.with_header("Authorization", &token))?;
    socket.send(Message::text(json!({"selections": [selection]}).to_string()))?;
    loop {
        let Message::Text(text) = socket.read()? else { continue };
        let message: Value = serde_json::from_str(&text)?;
        let others = message.get("selections").ok_or_else(|| message["error"].to_string())?;
        println!("{}", json!({"others": others, "rows": get(&format!("views/{view}?linked=true"))?}));
    }
}
