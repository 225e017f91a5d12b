import mortality as mt, numpy as np, pandas as pd, warnings, time
pd.set_option('display.width',200,'display.max_columns',30)
L=mt.log_quadratic; S=pd.Series; D=pd.DataFrame
def summ(r):
    if isinstance(r,D) and 'k' in r and 'lx' in r:
        z=r[r.age==0].drop(columns=['age','n','mx','ax','dx','Lx','Tx'],errors='ignore'); return f"{len(r)} "+str(z.head(4).round(4).to_dict('list'))
    if isinstance(r,D): return f"{r.shape} "+str(r.head(2).round(4).to_dict('list'))[:380]
    return str(r)[:250]
def T(s,g):
  for c in s.strip().split('\n'):
    t=time.time()
    with warnings.catch_warnings(record=True) as w:
        warnings.simplefilter('always')
        try:o=summ(eval(c,g))
        except Exception as e:o=f'!!{type(e).__name__}: {e}'
    print('>',c,'\n   ',o,*[f'\n    W {x.category.__name__} {x.message}' for x in w[:3]],f'[{time.time()-t:.1f}s]' if time.time()-t>1 else '')
