//! Being let in to NATS, or told why not.

use super::{PLAIN, Site};
use crate::harness::{Authority, Nats, fail, free_address, ropf};
use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD as BASE64;
use nkeys::KeyPair;
use serde_json::{Value, json};
use tempfile::NamedTempFile;

/// A file as an editor on Windows saves it.
fn file(text: &str) -> (NamedTempFile, String) {
    let file = NamedTempFile::new().unwrap();
    std::fs::write(&file, format!("\u{feff}{text}\n").replace('\n', "\r\n")).unwrap();
    let path = file.path().to_str().unwrap().to_owned();
    (file, path)
}

/// Returns the coordinator's log.
#[track_caller]
fn assert_admitted(url: &str, args: &[&str]) -> String {
    let site = Site::with_store_args(vec!["--nats".into(), url.into()], args);
    let id = site.submit(PLAIN, &["--controls", "none"]);
    assert_eq!(site.verified_result(PLAIN, &id)["status"], "optimal");
    site.process.log()
}

#[track_caller]
fn assert_refused(url: &str, args: &[&str], words: &str) -> String {
    let error = fail(ropf(&["serve", "--listen", "127.0.0.1:0", "--nats", url]).args(args), 2);
    assert!(error.contains(words), "{error}");
    error
}

#[test]
fn a_password_comes_from_a_file_or_the_url_and_is_never_shown() {
    let nats = Nats::configured(r#"authorization { user: ropf, password: "p@ss/word" }"#);
    let ((_right, right), (_wrong, wrong)) = (file("p@ss/word"), file("guess"));
    assert_admitted(&nats.url(), &["--nats-user", "ropf", "--nats-password-file", &right]);
    let log = assert_admitted(
        &format!("nats://ropf:p%40ss%2Fword@{}", nats.address),
        &["--log", "debug"],
    );
    assert!(!log.contains("Fword") && !log.contains("ss/word"), "{log}");

    assert_refused(&nats.url(), &[], "authorization violation");
    assert_refused(&nats.url(), &["--nats-user", "ropf"], "ROPF_NATS_PASSWORD");
    assert_refused(
        &nats.url(),
        &["--nats-user", "ropf", "--nats-password-file", &wrong],
        "refused",
    );
    for url in [format!("nats://ropf:guess@{}", nats.address), "http://ropf:guess@x".into()] {
        assert!(!assert_refused(&url, &[], "error").contains("guess"));
    }
}

#[test]
fn a_token_comes_from_a_file_that_is_not_empty() {
    let nats = Nats::configured("authorization { token: s3cret }");
    let ((_token, token), (_empty, empty)) = (file("s3cret"), file(""));
    assert_admitted(&nats.url(), &["--nats-token-file", &token]);
    let utf16: Vec<_> = "\u{feff}s3cret\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
    std::fs::write(&token, utf16).unwrap();
    assert_admitted(&nats.url(), &["--nats-token-file", &token]);
    assert_refused(&nats.url(), &["--nats-token-file", &empty], "is empty");
    assert_refused(&nats.url(), &["--nats-creds", &token], "not a NATS credentials file");
}

fn jwt(issuer: &KeyPair, subject: &KeyPair, mut nats: Value) -> String {
    nats["version"] = 2.into();
    let header = json!({"typ": "JWT", "alg": "ed25519-nkey"});
    let claims = json!({"iss": issuer.public_key(), "sub": subject.public_key(), "nats": nats});
    let signed = [header, claims].map(|part| BASE64.encode(part.to_string())).join(".");
    format!("{signed}.{}", BASE64.encode(issuer.sign(signed.as_bytes()).unwrap()))
}

#[test]
fn a_credentials_file_must_come_from_a_known_account() {
    let operator = KeyPair::new_operator();
    let [system, account, stranger] = [(); 3].map(|()| KeyPair::new_account());
    let preload = [(&system, 0), (&account, -1)].map(|(account, bytes)| {
        let limits = json!({"subs": -1, "data": -1, "payload": -1, "conn": -1, "imports": -1,
            "exports": -1, "wildcards": true, "disk_storage": bytes});
        let token = jwt(&operator, account, json!({"type": "account", "limits": limits}));
        format!("{}: {token:?}", account.public_key())
    });
    let nats = Nats::configured(&format!(
        "operator: {:?}\nsystem_account: {}\nresolver: MEMORY\nresolver_preload {{ {} }}",
        jwt(&operator, &operator, json!({"type": "operator"})),
        system.public_key(),
        preload.join(", "),
    ));
    let [(_known, known), (_unknown, unknown)] = [&account, &stranger].map(|account| {
        let user = KeyPair::new_user();
        let limits = json!({"type": "user", "subs": -1, "data": -1, "payload": -1});
        let parts = [("NATS USER JWT", jwt(account, &user, limits))].into_iter();
        let parts = parts.chain([("USER NKEY SEED", user.seed().unwrap())]);
        let section =
            |(name, text)| format!("-----BEGIN {name}-----\n{text}\n------END {name}------\n");
        file(&parts.map(section).collect::<Vec<_>>().join("\n"))
    });
    assert_admitted(&nats.url(), &["--nats-creds", &known]);
    assert_refused(&nats.url(), &["--nats-creds", &unknown], "authorization violation");
}

#[test]
fn tls_checks_both_sides_and_is_never_given_up() {
    let (authority, other, address) = (Authority::new(), Authority::new(), free_address());
    let (server, client) =
        (authority.issue(address.split(':').next().unwrap()), authority.issue("c"));
    let tls = format!(
        "tls {{ cert_file: {:?}, key_file: {:?}, ca_file: {:?}, verify: true, timeout: 60 }}",
        server.certificate, server.key, authority.certificate
    );
    let url = format!("tls://{address}");
    let _nats = Nats::at(address, &tls);
    let trust = ["--nats-tls-ca", &authority.certificate];
    let identity = ["--nats-tls-cert", &client.certificate, "--nats-tls-key", &client.key];
    assert_admitted(&url, &[&trust[..], &identity].concat());

    assert_refused(&url, &trust, "CertificateRequired");
    assert_refused(
        &url,
        &[&["--nats-tls-ca", &other.certificate], &identity[..]].concat(),
        "certificate",
    );
    assert_refused(&url, &["--nats-tls-ca", &client.key], "not a PEM file with a CERTIFICATE");
    assert_refused(&Nats::start().url(), &trust, "TLS");
}

#[test]
fn a_server_that_cannot_hold_the_store_is_named_with_the_cause() {
    assert_refused(&Nats::configured("jetstream: false").url(), &[], "no JetStream");
    let mut nats = Nats::start();
    assert_refused(&nats.url(), &["--nats-replicas", "3"], "replicas");
    assert_refused(&nats.url(), &["--nats-prefix", "a.b"], "letters, digits or hyphens");
    assert_refused(&nats.url(), &["--data-dir", "runs"], "cannot be used with");

    assert_admitted(&nats.url(), &[]);
    nats.publish("$KV.ropf_runs.format", b"2");
    assert_refused(&nats.url(), &[], "format version 2");

    nats.kill();
    let error = fail(&mut ropf(&["serve", "--listen", "127.0.0.1:0", "--nats", &nats.url()]), 1);
    assert!(error.contains(&format!("cannot reach NATS at {}", nats.address)), "{error}");
}
