"""The views that an ERP or BI tool reads. Their names and columns are public: later migrations may only add."""

from alembic import op

revision = "0002"
down_revision = "0001"

# Of each day's revisions, the last live one, or the last of all where none is live.
OF_RECORD = """
    revisions r
    JOIN depots p ON p.id = r.depot_id
    JOIN drafts d ON d.id = r.draft_id AND NOT EXISTS (
        SELECT 1 FROM revisions other
        WHERE other.depot_id = r.depot_id AND other.day = r.day
          AND (other.live, other.revision) > (r.live, r.revision))"""

VIEWS = {
    "plan_of_record": f"""
        SELECT p.name AS depot, r.day AS date, r.revision, r.live, r.committed_at, r.status, r.objective,
               d.engine, d.warm_from, d.cold_reason, d.fallback_reason,
               (SELECT count(*) FROM routes WHERE revision_id = r.id) AS routes,
               (SELECT count(*) FROM stops WHERE revision_id = r.id) AS stops,
               (SELECT CAST(coalesce(sum(deliver), 0) AS BIGINT) FROM stops WHERE revision_id = r.id) AS delivered,
               (SELECT CAST(coalesce(sum(collect), 0) AS BIGINT) FROM stops WHERE revision_id = r.id) AS collected,
               (SELECT coalesce(sum(km), 0) FROM routes WHERE revision_id = r.id) AS km,
               (SELECT count(DISTINCT customer) FROM shortages WHERE revision_id = r.id) AS customers_short
        FROM {OF_RECORD}""",
    "plan_stops": f"""
        SELECT p.name AS depot, r.day AS date, r.revision, r.live, t.truck, t.departs, t.returns,
               s.stop, s.customer, c.name, c.latitude, c.longitude, s.start, s.deliver, s.collect, s.km
        FROM {OF_RECORD}
        JOIN routes t ON t.revision_id = r.id
        JOIN stops s ON s.revision_id = r.id AND s.truck = t.truck
        JOIN sites c ON c.forecast_id = d.forecast_id AND c.customer = s.customer""",
    "run_out_list": f"""
        SELECT p.name AS depot, r.day AS date, r.revision, c.customer, c.name, c.capacity, c.stock,
               c.days_left, c.runs_out_on, coalesce(s.deliver, 0) AS deliver,
               x.day AS short_on, x.amount AS short_by, x.reason AS short_reason, c.flags
        FROM {OF_RECORD}
        JOIN sites c ON c.forecast_id = d.forecast_id
        LEFT JOIN stops s ON s.revision_id = r.id AND s.customer = c.customer
        LEFT JOIN shortages x ON x.revision_id = r.id AND x.customer = c.customer
            AND x.day = (SELECT min(day) FROM shortages WHERE revision_id = r.id AND customer = c.customer)""",
    "forecast_errors": f"""
        SELECT p.name AS depot, r.day AS date, c.customer, c.model, c.fallback, c.forecast, c.sigma,
               u.demand AS actual, u.demand - c.forecast AS error
        FROM {OF_RECORD}
        JOIN sites c ON c.forecast_id = d.forecast_id
        LEFT JOIN consumption u ON u.depot_id = r.depot_id AND u.day = r.day AND u.customer = c.customer""",
}


def upgrade() -> None:
    for name, query in VIEWS.items():
        op.execute(f"CREATE VIEW {name} AS {query}")
