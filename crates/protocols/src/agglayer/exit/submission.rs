//! The steps `sign`, `submit` and `wait`. The last two speak the devnet's HTTP, not a real Agglayer's gRPC.

use std::time::Duration;

use alloy_primitives::{B256, Signature};
use anyhow::{Context, bail, ensure};
use crosstie_chain::Endpoint;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::{Job, step};
use crate::agglayer::Certificate;

const POLL: Duration = Duration::from_secs(1);
const TIMEOUT: Duration = Duration::from_secs(600);
const ONLY_DEVNET: &str = "options.agglayerClient.GRPC.URL must be the `agglayer` URL that `devnet --with agglayer` prints, since a real node's gRPC is not supported";

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
struct Submitted {
    certificate_hash: B256,
}

pub(super) async fn sign(
    job: &Job<'_>,
    sign: impl AsyncFnOnce(B256) -> anyhow::Result<Signature>,
) -> anyhow::Result<String> {
    let mut certificate: Certificate = job.folder.read(step::FINAL)?;
    let digest = certificate.digest();
    let signature = sign(digest).await?;
    let signer = signature.recover_address_from_prehash(&digest)?;
    certificate.set_signature(signature);
    job.folder.write(step::SIGNED, &certificate)?;
    Ok(format!("{signer} signed {}", job.folder.file(step::SIGNED).display()))
}

pub(super) async fn submit(job: &Job<'_>) -> anyhow::Result<String> {
    let certificate: Certificate = job.folder.read(step::SIGNED)?;
    let id = certificate.id();
    // A run that was killed may have sent it.
    if request(job, &format!("/{id}"), None).await?.0 != 200 {
        let (status, reply) = request(job, "", Some(&certificate)).await?;
        if let Some(error) = reply["error"].as_str() {
            bail!("the Agglayer refused the certificate: {}", crosstie_artifacts::printable(error));
        }
        ensure!(
            status == 200 && reply["certificate_id"] == json!(id),
            "the answer, with status {status}, does not name the certificate; {ONLY_DEVNET}"
        );
    }
    job.folder.write(step::SUBMITTED, &Submitted { certificate_hash: id })?;
    Ok(format!("the Agglayer has certificate {id}"))
}

pub(super) async fn wait(job: &Job<'_>) -> anyhow::Result<String> {
    let Submitted { certificate_hash: id } = job.folder.read(step::SUBMITTED)?;
    for seconds in 0.. {
        let (_, reply) = request(job, &format!("/{id}"), None).await?;
        match reply["status"].as_str() {
            Some("Settled") => break,
            Some("Pending" | "Proven" | "Candidate") => {
                job.progress("seconds waited", seconds, None)
            }
            Some(_) => bail!(
                "the Agglayer did not settle {id}: {}",
                crosstie_artifacts::printable(&reply.to_string())
            ),
            None => bail!("the Agglayer does not know certificate {id}; run step submit again"),
        }
        tokio::time::sleep(POLL).await;
    }
    job.folder.write(step::AWAITED, &json!({ "certificateHash": id, "finalStatus": "Settled" }))?;
    Ok(format!("certificate {id} is settled"))
}

/// The status and the JSON, or null, of a request under `/certificates`.
async fn request(
    job: &Job<'_>,
    path: &str,
    body: Option<&Certificate>,
) -> anyhow::Result<(u16, Value)> {
    let base = job.config.agglayer_url.as_deref().context(ONLY_DEVNET)?.trim_end_matches('/');
    let scheme = if base.contains("://") { "" } else { "http://" };
    let endpoint: Endpoint =
        format!("{scheme}{base}/certificates{path}").parse().context(ONLY_DEVNET)?;
    let (client, url) = (endpoint.http_client()?, endpoint.secret_url().clone());
    let request = match body {
        Some(certificate) => client.post(url).json(certificate),
        None => client.get(url),
    };
    let reply = request
        .timeout(TIMEOUT)
        .send()
        .await
        .map_err(|error| endpoint.unreachable(&error))
        .context(ONLY_DEVNET)?;
    Ok((reply.status().as_u16(), reply.json().await.unwrap_or_default()))
}
