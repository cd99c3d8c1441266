//! The prover's JSON-RPC methods, and the checks in front of them.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use axum::{
    Router,
    body::{Body, to_bytes},
    extract::State,
    http::{
        HeaderMap, HeaderValue, StatusCode,
        header::{AUTHORIZATION, RETRY_AFTER, WWW_AUTHENTICATE},
    },
    response::{IntoResponse, Response},
    routing::post,
};
use base64::{Engine, prelude::BASE64_STANDARD};
use crosstie_server::{
    jsonrpc::{self, Answer, Fault, Methods, Request, json_response, ok},
    metrics::Metric,
};
use serde::{Deserialize, de::IgnoredAny};
use serde_json::{Value, json};
use tokio::time::timeout;

use super::{Prover, Refusal, attester::MAX_HISTORY, refusal::observe};
use crate::prover::sql::{MAX_PENDING, ProofJob, Wanted};

const REJECTED: Metric =
    Metric("crosstie_prover_rejected_requests_total", "Requests turned away, by HTTP status.");

const MAX_BODY: usize = 64 << 10;
const MAX_BATCH: usize = 100;
const BODY_TIMEOUT: Duration = Duration::from_secs(10);
/// EIP-1474's code for a limit exceeded.
const LIMIT: i64 = -32005;

pub(super) fn routes(prover: Arc<Prover>) -> Router {
    let add = |router: Router<_>, path| router.route(path, post(serve));
    ["/", "/v1", "/v1/"].into_iter().fold(Router::new(), add).with_state(prover)
}

async fn serve(State(prover): State<Arc<Prover>>, headers: HeaderMap, body: Body) -> Response {
    let reject = |status: StatusCode, code, text: &str| {
        prover.store.metrics().add(REJECTED, &[("status", &status.as_u16())], 1);
        (status, json_response(Fault::new(code, text).to_reply()))
    };
    let access = &prover.config.access;
    let Some(client) = access.client(headers.get(AUTHORIZATION).and_then(|key| key.to_str().ok()))
    else {
        let text = "the API key is missing or wrong; send `Authorization: Bearer KEY`";
        let challenge = [(WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"))];
        return (challenge, reject(StatusCode::UNAUTHORIZED, -32000, text)).into_response();
    };
    let too_large = || {
        let text = format!("a body holds at most {MAX_BODY} bytes and {MAX_BATCH} requests");
        reject(StatusCode::PAYLOAD_TOO_LARGE, LIMIT, &text).into_response()
    };
    let body = match timeout(BODY_TIMEOUT, to_bytes(body, MAX_BODY)).await {
        Ok(Ok(body)) => body,
        Ok(Err(_)) => return too_large(),
        Err(_) => {
            let text = format!("the body took more than {} seconds", BODY_TIMEOUT.as_secs());
            return reject(StatusCode::REQUEST_TIMEOUT, LIMIT, &text).into_response();
        }
    };
    let requests =
        serde_json::from_slice::<Vec<IgnoredAny>>(&body).map_or(1, |all| all.len().max(1));
    if requests > MAX_BATCH {
        return too_large();
    }
    if !access.admit(client, requests, Instant::now()) {
        // A batch above the rate limit can never pass, however long the client waits.
        let fix = if requests > access.rate as usize { "split the batch" } else { "slow down" };
        let text = format!("the rate limit is {} requests a second; {fix}", access.rate);
        let retry = [(RETRY_AFTER, HeaderValue::from(1))];
        return (retry, reject(StatusCode::TOO_MANY_REQUESTS, LIMIT, &text)).into_response();
    }
    jsonrpc::respond(&*prover, &body).await.into_response()
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct GlobalLog {
    src_chain_id: u64,
    src_block_number: u64,
    global_log_index: u32,
}

impl Methods for Prover {
    async fn answer(&self, request: &Request<'_>) -> Answer {
        match request.method.as_str() {
            "polymer_requestProof" | "proof_request" | "prove_request" => {
                let (log,): (GlobalLog,) = request.params()?;
                let (chain, block) = (log.src_chain_id, log.src_block_number);
                self.request(Wanted { chain, block, receipt: None, log: log.global_log_index })
            }
            "log_requestProof" => {
                let (chain, block, receipt, log) = request.params()?;
                self.request(Wanted { chain, block, receipt: Some(receipt), log })
            }
            "polymer_queryProof" | "proof_query" | "prove_query" | "log_queryProof" => {
                let (id,): (Value,) = request.params()?;
                let id = id.as_i64().or_else(|| id.as_str()?.trim().parse().ok());
                let id = id.ok_or(Fault::params("a job id is a whole number"))?;
                let job = self.store.proof_job(id).map_err(Fault::internal)?;
                let unknown =
                    format!("job {id} is unknown or has expired; request the proof again");
                ok(describe(job.ok_or(Fault::new(-32000, unknown))?))
            }
            "attester_signBlock" => {
                let (chain, number) = request.params()?;
                self.attested(chain, self.sign_block(chain, number).await)
            }
            "attester_signHistory" => {
                let (chain, first, last): (u64, u64, u64) = request.params()?;
                if last.checked_sub(first).is_none_or(|span| span >= MAX_HISTORY) {
                    return Err(Fault::params(format!(
                        "a history holds 1 to {MAX_HISTORY} blocks; give the chain, the first block and the last"
                    )));
                }
                let busy = |_| Fault::new(LIMIT, "other histories are being read; ask again later");
                let _turn = self.histories.try_acquire().map_err(busy)?;
                self.attested(chain, self.sign_history(chain, first, last).await)
            }
            _ => Err(Fault::unknown_method(request)),
        }
    }
}

impl Prover {
    fn request(&self, wanted: Wanted) -> Answer {
        self.source(wanted.chain)?;
        // The proof format has 32 bits for the chain id.
        u32::try_from(wanted.chain).map_err(|_| Refusal::Unsupported(wanted.chain))?;
        i64::try_from(wanted.block).map_err(|_| Fault::params("a block number is below 2^63"))?;
        let id = self.store.add_proof_job(wanted).map_err(Fault::internal)?;
        let full = || Fault::new(LIMIT, format!("{MAX_PENDING} jobs are waiting; ask again later"));
        let id = id.ok_or_else(full)?;
        self.added.send_replace(());
        ok(id)
    }

    fn attested(&self, chain: u64, outcome: Result<Value, Refusal>) -> Answer {
        observe(self.store.metrics(), chain, &outcome);
        ok(outcome?)
    }
}

/// A job with Polymer's fields, and with `cause`, which is ours.
fn describe(job: ProofJob) -> Value {
    let Wanted { chain, block, receipt, log } = job.wanted;
    let mut request = json!({ "srcChainId": chain, "srcBlockNumber": block });
    let mut result = json!({
        "jobID": job.id,
        "status": job.status,
        "chainId": chain,
        "blockNumber": block,
        "createdAt": job.created,
        "updatedAt": job.updated,
        "proofType": "evm_v1",
    });
    let indices = match receipt {
        None => vec![("globalLogIndex", log)],
        Some(receipt) => vec![("receiptIndex", receipt), ("logIndex", log)],
    };
    for (name, index) in indices {
        (request[name], result[name]) = (index.into(), index.into());
    }
    let optional = [
        ("proof", job.proof.map(|proof| BASE64_STANDARD.encode(proof))),
        ("failureReason", job.reason.filter(|_| job.status == "error")),
        ("cause", job.cause),
    ];
    for (name, value) in optional {
        if let Some(value) = value {
            result[name] = value.into();
        }
    }
    result["proofRequest"] = request;
    result
}
